// Finds, for a new sweep's scenarios, those of an earlier cube that had the same inputs and were solved.
#pragma once

#include <mutex>

#include "compile/completed_inputs.hpp"
#include "sweep/saved_sweep.hpp"

namespace episweep {

struct Matches {
  std::vector<int> places;               // in the new batch
  std::vector<std::uint64_t> scenarios;  // in the old cube, in rising order
};

class ScenarioMatcher {
 public:
  // `mutex` guards the cube.
  ScenarioMatcher(const CubeReader& cube, std::mutex& mutex, const Sweep& sweep, const Setup& setup);

  const std::vector<Field>& fields() const { return saved_.fields(); }
  // Any thread may call this.
  Matches find(std::uint64_t first, int count) const;

 private:
  // A parameter as the old cube has it.
  struct Input {
    const Parameter* parameter;
    const Field* field;         // null if it had no value
    std::vector<double> codes;  // this sweep's code for each old label, or -1
    bool is_solved_for;

    std::vector<double> read(std::span<const std::uint64_t> scenarios) const;
  };
  // One of the old cube's dimensions: a parameter's values, or else the sample.
  struct Dimension {
    const Input* input;
    std::unordered_map<double, std::uint64_t> positions;
    std::uint64_t size;
  };

  std::vector<double> translate_labels(const Parameter& parameter, const Names& labels) const;
  bool map_dimensions();
  void index_scenarios();
  std::optional<std::uint64_t> place_by_dimensions(const Batch& inputs, int scenario) const;
  std::optional<std::uint64_t> place_by_index(const Batch& inputs, int scenario) const;

  const CubeReader& cube_;
  std::mutex& mutex_;
  const Sweep& sweep_;
  SavedScenarios saved_;
  CompletedInputs completed_;
  std::vector<Input> inputs_;
  // Where the new sweep extends the old, a scenario's place there follows from its inputs. Otherwise it is
  // looked up in `index_`, which lists the old cube's solved scenarios by the hash of their inputs.
  bool extends_;
  std::vector<Dimension> dimensions_;
  std::vector<std::pair<std::uint64_t, std::uint64_t>> index_;
};

}  // namespace episweep
