// What a cube tells of the sweep that made it.
#pragma once

#include "cube/fields.hpp"
#include "sweep/document.hpp"
#include "sweep/sweep.hpp"

namespace episweep {

Entry document_of(const std::string& text, const Path& path, const Names& settings);
// Its sweep or fit file, with --set applied. Empty if it came from no file.
Entry saved_document(const Layout& layout);

BegunWith begun_with(const Layout& layout);

// Whether the cube's sweep read the same files, and has the same keys and values but for these dotted ones.
bool differs_only_in(const Layout& layout, const Sweep& sweep, const Names& keys);

// A cube holds copies of the files that its model read, so that it serves in any folder.
void keep_copies_of_files(const Sweep& sweep, Attributes& attributes);
// `key` is "regions" or a text parameter, and `label` that one's file. Nothing if the cube has no copy.
std::optional<std::string> find_copy(const Layout& layout, const std::string& key,
                                     const std::string& label = {});

// A cube's fields, with the inputs that [output] left out. Those are designed again from its sweep file, if
// the files that it read are unchanged beside the cube or in `folder`.
class SavedScenarios {
 public:
  SavedScenarios(const CubeReader& cube, const Path& folder);

  const std::vector<Field>& fields() const { return fields_; }
  // Throws InputError, prefixed with `where`, if some input that varies can be had neither way.
  void require_every_input(const std::string& where) const;

 private:
  void design_again(const std::shared_ptr<const Sweep>& sweep);

  const CubeReader& cube_;
  std::vector<Field> fields_;
  bool has_every_input_ = true;
};

}  // namespace episweep
