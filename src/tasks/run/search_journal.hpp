// The checkpoint of a search across draws, or of a fit: a file beside the cube, which grows until the cube is
// finished.
#pragma once

#include "search/trials.hpp"
#include "support/output_file.hpp"
#include "support/stopwatch.hpp"

namespace episweep {

class SearchJournal final : public Journal {
 public:
  // The file's entries count only if they were written with this `identity`.
  SearchJournal(const OutputFile& cube, const std::string& identity);
  static bool has_entries(const OutputFile& cube);
  static void remove(const OutputFile& cube);

  bool recall(const Numbers& point, Numbers& found) override;
  void keep(const Numbers& point, const Numbers& found) override;
  void save() const { file_.sync(); }

 private:
  File file_;
  std::uint64_t place_ = 0;
  std::string last_check_;  // the last entry's digest
  bool is_recalling_ = true;
  Stopwatch since_saving_;
};

}  // namespace episweep
