#include "analysis/sensitivity.hpp"

#include <algorithm>
#include <cmath>

#include "catalogue/registry.hpp"
#include "summary/statistics.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

class Analyst {
 public:
  Analyst(const CubeReader& cube, std::size_t sample_axis, bool drop_unsolved)
      : cube_(cube),
        factors_(split(cube.layout().text("sample_factors"), ' ')),
        morris_(cube.layout().text("sample_method") == "morris"),
        width_(factors_.size() + (morris_ ? 1 : 2)),
        samples_(cube.layout().axes[sample_axis].size),
        stride_(cube.layout().stride(sample_axis)),
        drop_unsolved_(drop_unsolved) {}

  std::uint64_t cell_count() const { return cube_.size() / samples_; }
  std::uint64_t first_scenario(std::uint64_t cell) const {
    return cell / stride_ * stride_ * samples_ + cell % stride_;
  }

  // Returns how many of its scenarios are unsolved.
  std::uint64_t enter(std::uint64_t cell) {
    cell_ = cell;
    status_ = read("status");
    if (morris_) find_moves();
    return samples_ - std::count_if(status_.begin(), status_.end(), is_solved);
  }

  // Empty if it cannot be given without bias.
  Measures measure(const std::string& outcome) const {
    std::vector<double> values = read(outcome);
    if (is_only_error(outcome, values))
      std::replace_if(
          values.begin(), values.end(), [](double value) { return std::isfinite(value); }, 0);
    std::vector<double> kept;
    for (std::size_t start = 0; start + width_ <= samples_; start += width_) {
      bool whole = true;
      for (std::size_t row = start; row < start + width_; ++row)
        whole = whole && is_solved(status_[row]) && std::isfinite(values[row]);
      if (!whole && !drop_unsolved_) return {};
      if (whole) append_group(values, start, kept);
    }
    if (kept.size() < 2 * (morris_ ? factors_.size() : width_)) return {};
    return morris_ ? morris_measures(kept, factors_.size()) : sobol_indices(std::move(kept), factors_.size());
  }

 private:
  // Whether the values differ by no more than the solver's error, which has indices of its own.
  bool is_only_error(const std::string& outcome, const std::vector<double>& values) const {
    if (outcome == "policy_residual") return true;
    RunningStatistics seen;
    for (const double value : values) seen.add(value);
    const double rounding = cube_.require(outcome).storage == Storage::float32 ? 5e-7 : 1e-13;
    const double error = std::fmax(20 * cube_.layout().number("tolerance"), rounding);
    return seen.highest - seen.lowest <= error * std::fabs(seen.highest);
  }

  std::vector<double> read(const std::string& variable) const {
    std::vector<double> values;
    const std::uint64_t step = std::max<std::uint64_t>(1, CubeReader::block_size / stride_);
    for (std::uint64_t sample = 0; sample < samples_; sample += step) {
      const std::uint64_t count = std::min(step, samples_ - sample);
      const auto block =
          cube_.read(variable, first_scenario(cell_) + sample * stride_, (count - 1) * stride_ + 1);
      for (std::uint64_t i = 0; i < count; ++i) values.push_back(block[i * stride_]);
    }
    return values;
  }

  // For each row of a trajectory: which factor moved to reach it, and by how much of its range.
  void find_moves() {
    const double levels = cube_.layout().number("sample_levels");
    moves_.assign(samples_, {0, 0});
    for (std::size_t factor = 0; factor < factors_.size(); ++factor) {
      const std::vector<double> inputs = read(factors_[factor]);
      for (std::size_t row = 1; row < samples_; ++row) {
        if (inputs[row] != inputs[row - 1])
          moves_[row] = {factor, std::copysign(levels / (2 * (levels - 1)), inputs[row] - inputs[row - 1])};
      }
    }
  }

  void append_group(const std::vector<double>& values, std::size_t start, std::vector<double>& kept) const {
    if (!morris_) {
      kept.insert(kept.end(), &values[start], &values[start] + width_);
      return;
    }
    // A whole number with a narrow range may not move at all, and then has no effect.
    const std::size_t first = kept.size();
    kept.resize(first + factors_.size());
    for (std::size_t row = start + 1; row < start + width_; ++row) {
      if (const auto [factor, step] = moves_[row]; step != 0)
        kept[first + factor] = (values[row] - values[row - 1]) / step;
    }
  }

  const CubeReader& cube_;
  Names factors_;
  bool morris_;
  std::size_t width_;
  std::uint64_t samples_;
  std::uint64_t stride_;
  bool drop_unsolved_;
  std::uint64_t cell_ = 0;
  std::vector<double> status_;
  std::vector<std::pair<std::size_t, double>> moves_;
};

Names choose_outcomes(const CubeReader& cube, Names wanted) {
  const Layout& layout = cube.layout();
  Names all;
  for (const Variable& variable : layout.variables) {
    if (variable.role == "outcome") all.push_back(variable.name);
  }
  if (all.empty())
    refuse({}, "the cube holds no outcomes. List some under [output] outcomes, and run the sweep again");
  const Declaration* model = find_model(layout.text("model"));
  for (const std::string& name : wanted) {
    const auto is_named = [&](const Output& outcome) { return outcome.name == name; };
    if (model != nullptr && std::any_of(model->outcomes.begin(), model->outcomes.end(), is_named))
      cube.require(name);
    if (!contains(all, name)) refuse("--outcome", "unknown outcome {}. {}", quote(name), suggest(name, all));
  }
  return wanted.empty() ? all : std::move(wanted);
}

std::size_t require_design(const CubeReader& cube) {
  const std::string method = cube.layout().text("sample_method");
  if (method != "saltelli" && method != "morris") {
    refuse(
        cube.name(),
        R"({} cannot give sensitivity indices. Run a sweep with method = "saltelli" or "morris" in [sample])",
        method.empty() ? "a design with no [sample]" : "a " + method + " sample");
  }
  if (cube.layout().shard) refuse(cube.name(), "this is one shard. Merge the shards first");
  if (cube.layout().number("sample_count") < 2)
    refuse(cube.name(), "a count of 1 cannot give indices. Run the sweep with a larger count");
  if (const std::uint64_t pending = cube.count_pending(); pending > 0)
    refuse(cube.name(), "it has {} pending. Finish it with `episweep run --resume`",
           count_of(pending, "scenario"));
  return cube.layout().find_axis("sample").value();
}

}  // namespace

Sensitivity analyse_sensitivity(const CubeReader& cube, Names outcomes, bool drop_unsolved) {
  const Layout& layout = cube.layout();
  const std::size_t sample_axis = require_design(cube);
  Sensitivity result{.factors = split(layout.text("sample_factors"), ' '),
                     .outcomes = choose_outcomes(cube, std::move(outcomes))};
  result.measures = layout.text("sample_method") == "morris" ? Names{"mu", "mu_star", "sigma", "mu_star_conf"}
                                                             : Names{"S1", "ST", "S1_conf", "ST_conf"};
  for (const Axis& axis : layout.axes) {
    if (axis.name == "sample") continue;
    result.dimensions.push_back(axis.name);
    result.shape.push_back(axis.size);
  }
  result.values.resize(result.outcomes.size());
  Analyst analyst(cube, sample_axis, drop_unsolved);
  std::uint64_t unsolved = 0;
  std::uint64_t affected_cells = 0;
  Names undefined;
  bool any_result = false;
  for (std::uint64_t cell = 0; cell < analyst.cell_count(); ++cell) {
    Names& coordinates = result.cells.emplace_back(layout.coordinates(analyst.first_scenario(cell)));
    coordinates.erase(coordinates.begin() + static_cast<std::ptrdiff_t>(sample_axis));
    const std::uint64_t here = analyst.enter(cell);
    unsolved += here;
    affected_cells += here > 0 ? 1 : 0;
    for (std::size_t outcome = 0; outcome < result.outcomes.size(); ++outcome) {
      const bool found =
          !result.values[outcome].emplace_back(analyst.measure(result.outcomes[outcome])).empty();
      any_result = any_result || found;
      if (!found && here == 0 && !contains(undefined, result.outcomes[outcome]))
        undefined.push_back(result.outcomes[outcome]);
    }
  }
  const std::string count =
      fmt::format("{} of {} are unsolved", with_commas(unsolved), count_of(cube.size(), "scenario"));
  if (!any_result && unsolved > 0)
    refuse(cube.name(),
           "{}, which would bias the indices. Narrow the ranges so that all solve, or accept the bias with "
           "--drop-unsolved",
           count);
  if (unsolved > 0 && drop_unsolved)
    result.warnings.push_back(count + "; their groups of rows are left out, so the indices may be biased");
  if (unsolved > 0 && !drop_unsolved)
    result.warnings.push_back(fmt::format("{}, so there are no indices for {} of {}", count, affected_cells,
                                          count_of(result.cells.size(), "cell")));
  if (!undefined.empty())
    result.warnings.push_back(
        fmt::format("no indices where an outcome is undefined in some scenarios: {}", join(undefined)));
  return result;
}

}  // namespace episweep
