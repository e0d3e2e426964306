// What the C++ tests share.
#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <unistd.h>

#include <cmath>
#include <cstring>
#include <fstream>

#include "backend/cpu_backend.hpp"
#include "backend/make_workers.hpp"
#include "backend/processor.hpp"
#include "episweep/episweep.hpp"
#include "run/sweep_layout.hpp"
#include "support/random.hpp"
#include "sweep/sweep_file.hpp"

namespace episweep::test {

using Inputs = std::map<std::string, Input>;
using List = std::vector<double>;
using ::testing::HasSubstr;

// A test of this suite runs on every back end, and is skipped only on those that this machine
// lacks: a card that is there and does not start is a failure.
class EveryBackend : public ::testing::TestWithParam<std::string> {
 protected:
  void SetUp() override {
    const bool lacking = (GetParam() == "avx2" && !is_supported(CpuTarget::avx2)) ||
                         (GetParam() == "avx512" && !is_supported(CpuTarget::avx512));
    if (lacking) GTEST_SKIP() << "this processor does not have " << GetParam();
    try {
      make_workers(GetParam(), {});
    } catch (const CudaUnavailable& unavailable) {
      ASSERT_FALSE(unavailable.broken) << unavailable.what();
      GTEST_SKIP() << unavailable.reason;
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
  const Problem problem = set_up(sweep).problem({});
  Batch batch;
  batch.reset(problem, 0, count);
  sweep.design.fill(batch);
  Inputs inputs;
  for (const Parameter& parameter : sweep.declaration().parameters) {
    if (!sweep.ranges.gives(parameter.column)) continue;
    List values(count, sweep.ranges.at(parameter.column).lowest);
    for (int scenario = 0; sweep.ranges.varies(parameter.column) && scenario < count; ++scenario)
      values[scenario] = batch.value(parameter.column, scenario);
    inputs.emplace(parameter.name,
                   Input(parameter.is_label() ? sweep.study->labels(parameter) : Names{}, values));
  }
  return inputs;
}

// A sweep, and the problem that fills its cube.
struct Planned {
  explicit Planned(Sweep checked)
      : sweep(std::move(checked)),
        setup(set_up(sweep)),
        layout(lay_out(sweep, setup)),
        problem(setup.problem(bind_variables(layout, *sweep.study))) {}
  explicit Planned(const std::string& text) : Planned(parse_sweep(text, "test.toml")) {}

  // Every scenario, yet to be solved.
  Batch whole() const {
    Batch batch;
    batch.reset(problem, 0, static_cast<int>(sweep.design.size()));
    sweep.design.fill(batch);
    return batch;
  }

  Sweep sweep;
  Setup setup;
  Layout layout;
  Problem problem;
};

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
