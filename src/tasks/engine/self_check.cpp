#include "engine/self_check.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "backend/cpu_backend.hpp"
#include "backend/make_workers.hpp"
#include "backend/processor.hpp"
#include "search/trials.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

// The card's batch against the CPU's. Where the CPU's SIMD and scalar solvers disagree with each other, as on
// the date of a flat peak, rounding decides the value, and it is not held against the card.
class CardComparison {
 public:
  // If the batches are trials of a search for controls, only their gradients are compared.
  CardComparison(const Model& model, const Search* search, const std::array<const Batch*, 3>& card_and_cpus)
      : declared_(model.declaration()),
        derivatives_(model.formulas.derivatives),
        objective_(model.objective()),
        search_(search),
        batches_(card_and_cpus),
        problem_(card_and_cpus[0]->problem()) {}

  // Empty if they agree. A few scenarios at the edge of convergence, and more in the date of a flat peak or
  // in a local optimum, may differ with nothing wrong.
  std::string complaint() const {
    const int count = batches_[0]->count();
    int slightly = 0;
    int plainly = 0;
    std::string example;
    for (int scenario = 0; scenario < count; ++scenario) {
      const auto [gap, name] = worst_gap(scenario);
      slightly += gap == Gap::slight ? 1 : 0;
      plainly += gap == Gap::wide ? 1 : 0;
      if (gap == Gap::wide || (gap == Gap::slight && example.empty())) example = name;
    }
    if (plainly <= count / 16 && slightly <= std::max(1, count / 4)) return {};
    return fmt::format("{} of {} test scenarios (in {}, for one)", slightly + plainly, count, example);
  }

 private:
  enum class Gap { none, slight, wide };

  // Far looser than the back ends agree, since this is to catch a broken card or driver.
  template <class ValueIn>
  Gap gap_in(ValueIn value_in, double scale, bool is_date = false) const {
    const double expected = value_in(*batches_[1]);
    const double slack = (problem_.shape.single_precision ? 5e-3 : 1e-4) * (std::fabs(expected) + scale);
    const auto agrees = [&](double value) {
      return is_same_number(value, expected) ||
             std::fabs(value - expected) <= (is_date ? std::min(slack, 0.5) : slack);
    };
    const double found = value_in(*batches_[0]);
    if (agrees(found) || !agrees(value_in(*batches_[2]))) return Gap::none;
    return is_date ? Gap::slight : Gap::wide;
  }

  // What is all but zero, such as a residual, has no digits to compare. In a user's units, that is judged
  // by the variable's extremes.
  double scale_of(const Output& outcome, int scenario) const {
    double scale = 2e-3;
    for (const char* extreme : {"min_", "max_"}) {
      const Output* other =
          find_output(declared_.outcomes, extreme + outcome.name.substr(outcome.name.find('_') + 1));
      if (other != nullptr && problem_.column(other->index).storage != Storage::none)
        scale = std::fmax(scale, std::fabs(batches_[1]->value(other->index, scenario)));
    }
    return scale;
  }

  Gap gap_in_path(int path, int scenario, double least_scale) const {
    double largest = least_scale;
    for (int period = 0; period < problem_.shape.path_length; ++period)
      largest = std::fmax(largest, std::fabs(batches_[1]->path_value(path, scenario, period)));
    Gap worst = Gap::none;
    for (int period = 0; period < problem_.shape.path_length; ++period) {
      const auto value_in = [&](const Batch& batch) { return batch.path_value(path, scenario, period); };
      worst = std::max(worst, gap_in(value_in, largest));
    }
    return worst;
  }

  Gap gap_in_gradient(int scenario) const {
    Gap worst = Gap::none;
    for (std::size_t control = 0; control < search_->unknowns.size(); ++control)
      worst = std::max(worst, gap_in_path(search_->gradient_path(control), scenario, 0));
    return worst;
  }

  std::pair<Gap, std::string> worst_gap(int scenario) const {
    const auto in_column = [scenario](int column) {
      return [=](const Batch& batch) { return batch.value(column, scenario); };
    };
    if (gap_in(in_column(kernels::common_column::status), 0) != Gap::none) return {Gap::wide, "status"};
    if (batches_[0]->statuses()[scenario] != batches_[1]->statuses()[scenario]) return {};
    if (search_ != nullptr) return {gap_in_gradient(scenario), "the gradient"};
    // Rounding can lead a search to another local optimum, where all but the objective differs.
    if (objective_ != nullptr)
      return {gap_in(in_column(objective_->index), 0) == Gap::none ? Gap::none : Gap::slight,
              objective_->name};
    std::pair<Gap, std::string> worst;
    const auto weigh = [&](Gap gap, const std::string& name) {
      if (gap > worst.first) worst = {gap, name};
    };
    weigh(gap_in(in_column(kernels::common_column::reason), 0), "reason");
    for (const Output& outcome : declared_.outcomes) {
      if (problem_.column(outcome.index).storage == Storage::none) continue;

      weigh(gap_in(in_column(outcome.index), scale_of(outcome, scenario), outcome.unit == declared_.period),
            outcome.name);
    }
    for (const Derivative& derivative : derivatives_) {
      if (problem_.column(derivative.column).storage != Storage::none)
        weigh(gap_in(in_column(derivative.column), 2e-3), derivative.name());
    }
    for (const Output& path : declared_.paths) {
      if (problem_.path(path.index).area == kernels::Area::paths)
        weigh(gap_in_path(path.index, scenario, 2e-3), "path_" + path.name);
    }
    return worst;
  }

  const Declaration& declared_;
  const std::vector<Derivative>& derivatives_;
  const Output* objective_;
  const Search* search_;
  std::array<const Batch*, 3> batches_;
  const Problem& problem_;
};

using Cards = std::map<std::string, Backend*>;

void compare_with_cpu(const Cards& cards, const Model& model, const Search* search,
                      const std::function<Batch()>& make_batch) {
  const auto solve_on = [&](Backend& backend) {
    Batch batch = make_batch();
    backend.solve(batch, false);
    return batch;
  };
  const Batch simd = solve_on(*make_cpu_backend(best_cpu_target()));
  const Batch scalar = solve_on(*make_cpu_backend(CpuTarget::scalar));
  for (const auto& [name, backend] : cards) {
    const Batch on_card = solve_on(*backend);
    const std::string complaint = CardComparison(model, search, {&on_card, &scalar, &simd}).complaint();
    if (!complaint.empty())
      throw CudaUnavailable(
          fmt::format(
              "{} and the CPU disagree on {}, so its results cannot be trusted. Check the card and driver",
              name, complaint),
          true);
  }
}

// One that the host leads. A wrong gradient would bring it to rest short of the optimum.
std::optional<Search> search_for_controls(const Setup& setup) {
  const SearchPlan& plan = setup.model().searches;
  if (plan.given_path < 0) return std::nullopt;
  return plan.common ? setup.common_search() : setup.problem({}).searches.back();
}

// At the search's start, with a weight on the objective and on every constraint.
Batch first_trials(const Search& search, const Design& design, std::span<const std::uint64_t> indices) {
  const TrialLayout layout(search);
  Trial trial{.point = {}, .weights = Numbers(layout.width(), 1)};
  for (const Unknown& own : search.unknowns)
    trial.point.insert(trial.point.end(), layout.periods(), own.start);
  Batch batch = design_batch(*search.trial, design, indices);
  for (int row = 0; row < batch.count(); ++row) layout.give(trial, 0, batch, row);
  return batch;
}

}  // namespace

// Steps of about the golden section.
std::vector<std::uint64_t> spread_over(std::uint64_t size, std::uint64_t most) {
  auto step = static_cast<std::uint64_t>(0.6180339887498949 * static_cast<double>(size));
  while (std::gcd(step, size) != 1) ++step;
  std::vector<std::uint64_t> indices{0};
  while (indices.size() < std::min(size, most)) indices.push_back((indices.back() + step) % size);
  return indices;
}

Batch design_batch(const Problem& problem, const Design& design, std::span<const std::uint64_t> indices,
                   Route route) {
  Batch batch;
  batch.reset(problem, 0, static_cast<int>(indices.size()), route);
  for (int place = 0; place < batch.count(); ++place) design.fill(batch, indices[place], place, 1);
  return batch;
}

std::vector<std::vector<std::uint64_t>> choose_test_scenarios(const Setup& setup, const Design& design) {
  constexpr std::uint64_t most_looked_at = 8192;
  constexpr double microseconds_each = 4e4;
  const Problem problem = setup.plain_problem({});
  const std::vector<std::uint64_t> indices = spread_over(design.size(), most_looked_at);
  const std::vector<unsigned> stages = prepare_on_cpu(design_batch(problem, design, indices, Route::inputs));
  std::map<unsigned, std::vector<std::uint64_t>> by_stages;
  for (std::size_t i = 0; i < indices.size(); ++i) by_stages[stages[i]].push_back(indices[i]);

  std::vector<std::vector<std::uint64_t>> groups;
  for (auto& [needed, group] : by_stages) {
    // What the group costs is what a sweep with its first scenario's choices would.
    const Batch first = design_batch(problem, design, std::span(group).first(1));
    InputRanges ranges = setup.ranges();
    for (const Parameter& parameter : setup.declaration().parameters) {
      if (parameter.kind == Kind::choice && ranges.varies(parameter.column))
        ranges.replace(parameter, first.value(parameter.column, 0));
    }
    const double cost = needed == 0 ? 0 : setup.with(ranges).workload().effort.microseconds;
    const bool cheap = cost < 1000;
    const double affordable = cheap ? 64 : std::clamp(microseconds_each / cost, 2.0, 64.0);
    group.resize(std::min(group.size(), static_cast<std::size_t>(affordable)));
    groups.push_back(std::move(group));
  }
  return groups;
}

void check_cards(const Workers& workers, const Setup& setup, const Design& design) {
  Cards cards;
  for (const auto& backend : workers.fed) {
    if (!backend->card().empty()) cards.emplace(backend->card(), backend.get());
  }
  if (cards.empty()) return;
  const Declaration& declared = setup.declaration();
  std::vector<Wanted> wanted{{declared.paths.at(0).index, Storage::float64, true}};
  const Formulas& formulas = setup.model().formulas;
  for (const Output& outcome : declared.outcomes) wanted.push_back({outcome.index});
  for (const Derivative& derivative : formulas.derivatives) wanted.push_back({derivative.column});

  std::erase_if(wanted, [&](const Wanted& own) {
    const Output* objective = setup.model().objective();
    return !own.is_path && formulas.outcomes.contains(own.index) &&
           (objective == nullptr || own.index != objective->index) &&
           has_jumps(formulas.outcomes.at(own.index));
  });
  const Problem problem = setup.plain_problem(wanted);
  const std::optional<Search> search = search_for_controls(setup);

  for (const std::vector<std::uint64_t>& group : choose_test_scenarios(setup, design)) {
    compare_with_cpu(cards, setup.model(), nullptr, [&] { return design_batch(problem, design, group); });
    if (search)
      compare_with_cpu(cards, setup.model(), &*search, [&] { return first_trials(*search, design, group); });
  }
}

}  // namespace episweep
