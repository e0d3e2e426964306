// What a back end is given: scenarios as rows, and what is the same for all of them.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "core/batch_view.hpp"

namespace episweep {

class Model;

struct Problem {
  Problem() = default;
  // `paths` are the solver's numbers for those wanted, in the order in which they are stored.
  Problem(const Model& source, bool single, const std::vector<int>& paths, int path_length);

  std::size_t path_cells() const { return static_cast<std::size_t>(path_layout.count) * path_layout.length; }

  std::string model;
  bool single_precision = false;
  int columns = 0;
  kernels::PathLayout path_layout{};
  std::vector<double> series;
};

struct Batch {
  // Pending scenarios with nothing given.
  void reset(const Problem& problem, std::uint64_t first_scenario, int scenario_count);

  double* row(int scenario) { return rows.data() + static_cast<std::size_t>(scenario) * columns; }
  const double* row(int scenario) const { return rows.data() + static_cast<std::size_t>(scenario) * columns; }
  kernels::Status status(int scenario) const {
    return static_cast<kernels::Status>(static_cast<int>(row(scenario)[kernels::common_column::status]));
  }
  // The stages that the scenario has still to run, a bit for each.
  unsigned stages(int scenario) const {
    return status(scenario) == kernels::Status::pending
               ? static_cast<unsigned>(row(scenario)[kernels::common_column::stages])
               : 0;
  }
  int periods(int scenario) const { return static_cast<int>(row(scenario)[kernels::common_column::periods]); }
  unsigned stages_used() const;
  kernels::BatchView view(const Problem& problem);

  std::uint64_t first = 0;
  int count = 0;
  int columns = 0;
  std::vector<double> rows;
  std::vector<double> paths;
};

}  // namespace episweep
