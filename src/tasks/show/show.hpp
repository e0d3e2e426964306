// What `episweep show` prints, and `run` and `fit` when they end.
#pragma once

#include "cube/reader.hpp"
#include "spec/declaration.hpp"

namespace episweep {

inline constexpr const char* missing_values_remark =
    "An outcome that over 0.1% of the solved draws lack has no mean or quantiles here, since the rest may be "
    "a "
    "biased sample.\nFor those of the draws that have it: episweep show --drop-unsolved\n";

class CubeOverview {
 public:
  // With `drop_unsolved`, a stored sample has the statistics of its solved draws, however few.
  explicit CubeOverview(const CubeReader& cube, bool drop_unsolved = false);

  // Whether it is small enough for a row for each scenario, rather than ranges; or has a row for each cell of
  // a summary.
  bool lists_scenarios() const {
    return (cube_.size() > 1 && cube_.size() <= 64) || cube_.layout().is_summary();
  }
  // Without `every_outcome`, the text has only the model's headline outcomes.
  std::string text(bool every_outcome) const;
  // Warns of unsolved scenarios by reason, and of doubts. `counted_doubts` replaces those that the cube
  // stores.
  Names warnings(const std::optional<Names>& counted_doubts = {}) const;
  // Returns a table of a stored sample's quantiles, or an empty text for any other cube.
  std::string sample_quantiles(bool every_outcome) const;
  bool has_solved_none() const;
  // Returns a remark if the cube lacks the dataset `doubts`, and otherwise an empty text.
  std::string blind_spot() const;

 private:
  std::string contents() const;
  std::string first_example(const Declaration& model, int status, int reason) const;
  std::string scenario_table(const Names& outcomes) const;
  std::string range_table(const Names& outcomes) const;
  // Whether a policy group gets no mean or quantiles of an outcome that so many of its solved draws lack.
  bool withholds(std::uint64_t group, std::uint64_t with_value, std::uint64_t missing) const;

  const CubeReader& cube_;
  bool drop_unsolved_;
  std::map<std::pair<int, int>, std::uint64_t> counts_;  // by status and reason
  std::map<std::pair<int, int>, std::uint64_t> firsts_;  // the first unsolved scenario of each
  std::vector<bool> biased_;  // by policy group: whether it gets no means or quantiles
};

// Returns a warning for each doubt that some solved scenario or draw has.
Names doubt_warnings(const CubeReader& cube);

// These describe a cube with a summary.
std::string summary_status(const CubeReader& cube);
std::string summary_tables(const CubeReader& cube, const Names& outcomes, bool drop_unsolved);
Names summary_warnings(const CubeReader& cube, const std::vector<Reason>& reasons);
Names summary_doubts(const CubeReader& cube);

// Describes a posterior's medians, intervals, residuals and evidence.
std::string summarise_posterior(const CubeReader& cube);

}  // namespace episweep
