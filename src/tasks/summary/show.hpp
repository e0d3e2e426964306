// What `episweep show` prints, and `run` and `fit` when they end.
#pragma once

#include "catalogue/declaration.hpp"
#include "cube/reader.hpp"

namespace episweep {

class CubeSummary {
 public:
  explicit CubeSummary(const CubeReader& cube);

  // Whether it is small enough for a row for each scenario, rather than ranges; or has a row for each cell of
  // a summary.
  bool lists_scenarios() const {
    return (cube_.size() > 1 && cube_.size() <= 64) || !cube_.layout().summaries.empty();
  }
  // With `every_outcome` off, only the model's headline ones.
  std::string text(bool every_outcome) const;
  // Unsolved scenarios by reason, and doubtful ones: the cube's, or else those that its run counted.
  Names warnings(const std::optional<Names>& counted_doubts = {}) const;
  // Empty unless [output] left out the dataset that most of those come from.
  std::string blind_spot() const;

 private:
  Names doubts() const;
  std::string contents() const;
  std::string first_example(const Declaration& model, int status, int reason) const;
  std::string scenario_table(const Names& outcomes) const;
  std::string range_table(const Names& outcomes) const;

  const CubeReader& cube_;
  std::map<std::pair<int, int>, std::uint64_t> counts_;  // by status and reason
  std::map<std::pair<int, int>, std::uint64_t> firsts_;  // the first unsolved scenario of each
};

// For `show`: a table of a sampled cube's quantiles, of its main outcomes or of all. Empty for another cube.
std::string sample_quantiles(const CubeReader& cube, bool every_outcome);

// For a cube with a summary.
std::string summary_status(const CubeReader& cube);
std::string summary_tables(const CubeReader& cube, const Names& outcomes);
Names summary_warnings(const CubeReader& cube, const std::vector<Reason>& reasons);

// A posterior's medians, intervals, residuals and evidence.
std::string summarise_posterior(const CubeReader& cube);

}  // namespace episweep
