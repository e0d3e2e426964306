// All that is done only for cubes that an earlier release began. CHANGELOG.md says how those releases differ.
#pragma once

#include "compile/setup.hpp"
#include "cube/reader.hpp"
#include "summary/tally_plan.hpp"

namespace episweep {

struct Sweep;

// The releases with the first edition of the defaults did not record the edition.
inline bool has_first_defaults(const Layout& layout) { return !layout.has(attribute::episweep_defaults); }
inline bool may_have_misread_model(const Layout& layout) {
  return has_first_defaults(layout) && layout.is_of_mod_file();
}

// Returns the reasons that a cube has names for. One that an earlier release began lacks the later ones.
Names reasons_in(const Layout& layout);

// A summary that does not record `drop_unsolved` always dropped its unsolved draws.
inline bool summary_drops_unsolved(const Attributes& attributes) {
  return attributes.number(attribute::drop_unsolved.name) != 0;
}

// These return what the cube states, or the model's if it states none. The second `model` may be null.
std::vector<Reason> doubts_of(const Layout& layout, const Declaration& model);
std::string remarks_of(const Layout& layout, const Declaration* model);

// A cube must not be finished with right numbers beside wrong ones. This solves some of its scenarios again,
// and if a result has been corrected since, it renames the cube and returns a note for the user.
std::optional<std::string> set_aside_if_corrected(const CubeReader& cube, const Sweep& sweep,
                                                  const Setup& setup);

// Makes the cell's rules fit for more draws. Returns false if its sums may already be wrong, since its first
// draws had no spread, or a tiny or a huge one.
bool update_earlier_rules(CellTally& cell);
// The same for one series, whose tally so far is `words`.
bool update_earlier_rule(Word* rule, const Word* words, bool is_path);

// Refuses a shard whose release made another grid, model or default of the same sweep file.
void require_same_reading_of_sweep(const CubeReader& shard, const CubeReader& first);
// Leaves the merged cube only the datasets and attributes that the shard's release wrote too.
void drop_what_shard_lacks(const Layout& shard, Layout& merged);

}  // namespace episweep
