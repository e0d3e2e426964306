// What the C++ tests share.
#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <unistd.h>

#include <cmath>
#include <cstring>
#include <fstream>

#include "backend/choose.hpp"
#include "episweep/episweep.hpp"
#include "support/random.hpp"
#include "sweep/sweep_file.hpp"

namespace episweep::test {

using Inputs = std::map<std::string, Input>;
using List = std::vector<double>;
using ::testing::HasSubstr;

// A test of this suite runs on every back end, and is skipped on those that this machine lacks.
class EveryBackend : public ::testing::TestWithParam<std::string> {
 protected:
  void SetUp() override {
    try {
      choose_workers({.backend = GetParam()});
    } catch (const std::runtime_error& reason) {
      GTEST_SKIP() << reason.what();
    }
  }

  static Results solve_here(const std::string& model, const Inputs& inputs, const Names& paths = {},
                            bool single = false) {
    return solve(model, inputs, {{.backend = GetParam()}, single, paths});
  }
};

inline Results solve_on_cpu(const std::string& model, const Inputs& inputs, const Names& paths = {}) {
  return solve(model, inputs, {{.backend = "cpu"}, false, paths});
}

inline ::testing::AssertionResult is_close(double value, double expected, double relative,
                                           double absolute = 0) {
  if (std::fabs(value - expected) <= relative * std::fabs(expected) + absolute)
    return ::testing::AssertionSuccess();
  return ::testing::AssertionFailure() << ::testing::PrintToString(value) << " differs from "
                                       << ::testing::PrintToString(expected) << " by " << value - expected;
}

inline std::size_t count_solved(const Results& results) {
  return std::count(results.status.begin(), results.status.end(), Status::solved);
}

inline std::string reason_of(const Results& results, std::size_t scenario = 0) {
  return results.quantities.at("reason").flags.at(static_cast<std::size_t>(results["reason"][scenario]));
}

inline List path_of(const Results& results, const std::string& name, std::size_t scenario = 0) {
  const auto start =
      results["path_" + name].begin() + static_cast<std::ptrdiff_t>(scenario * results.periods);
  return {start, start + results.periods};
}

inline List draw(RandomStream& random, std::size_t count, double low, double high) {
  List values(count);
  for (double& value : values) value = low + (high - low) * random.uniform();
  return values;
}

// The inputs of a sweep's first scenarios.
inline Inputs inputs_of(const Sweep& sweep, int count) {
  Batch batch;
  sweep.prepare(sweep.problem(), 0, count, batch);
  Inputs inputs;
  for (const Parameter& parameter : sweep.declaration().parameters) {
    if (!sweep.usage.gives(parameter.column)) continue;
    List values;
    for (int scenario = 0; scenario < count; ++scenario)
      values.push_back(batch.row(scenario)[parameter.column]);
    inputs.emplace(parameter.name,
                   Input(parameter.is_label() ? sweep.model->labels(parameter) : Names{}, values));
  }
  return inputs;
}

inline Sweep ready_sweep(const std::string& name, const Names& settings = {}) {
  return load_sweep(Path(EPISWEEP_SOURCE) / "sweeps" / (name + ".toml"), settings);
}

template <class Action>
std::string refusal_of(Action action) {
  try {
    action();
  } catch (const InputError& error) {
    return error.what();
  }
  return "(accepted)";
}

class TemporaryFolder {
 public:
  TemporaryFolder() { std::filesystem::create_directories(path); }
  ~TemporaryFolder() { std::filesystem::remove_all(path); }
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;

  std::string write(const std::string& name, const std::string& text) const {
    std::ofstream(path / name, std::ios::binary) << text;
    return path / name;
  }

  const Path path = std::filesystem::temp_directory_path() / ("episweep-test-" + std::to_string(getpid()));
};

}  // namespace episweep::test
