#include "search/draw_programme.hpp"

#include <Eigen/Cholesky>
#include <future>
#include <numeric>

#include "search/standing.hpp"

namespace episweep {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;
using Counts = kernels::Programme<One>::Counts;

constexpr int force_sets = 2;

// Calls work(index) for each index from `first` up to `end`, on so many threads.
template <class Work>
void share_out(std::size_t first, std::size_t end, int threads, Work work) {
  const auto take_turns = [&](std::size_t start) {
    for (std::size_t index = start; index < end; index += threads) work(index);
  };
  std::vector<std::future<void>> others;
  for (std::size_t start = first + 1; start < std::min(end, first + threads); ++start)
    others.push_back(std::async(std::launch::async, take_turns, start));
  take_turns(first);
  for (std::future<void>& other : others) other.get();
}

// Returns the matrix's inverse times the sides, or nothing if it is not positive definite.
std::optional<MatrixXd> solve_if_convex(const MatrixXd& matrix, const MatrixXd& sides) {
  const Eigen::LLT<MatrixXd> factors(matrix);
  if (factors.info() != Eigen::Success) return std::nullopt;
  MatrixXd solution = factors.solve(sides);
  return solution.allFinite() ? std::optional(std::move(solution)) : std::nullopt;
}

Counts count_cells(const TrialLayout& layout, int variables, int extras, std::size_t draws) {
  const int tail = layout.search().tail < 1 ? 1 : 0;
  const auto count = static_cast<int>(draws);
  return {variables + count * extras + tail, static_cast<int>(layout.search().measures.size()) + tail,
          count * (static_cast<int>(layout.rows()) + tail)};
}

}  // namespace

DrawProgramme::DrawProgramme(const TrialQueue& queue, const Landscape& landscape)
    : layout_(queue.layout()),
      landscape_(landscape),
      draws_(queue.draws()),
      threads_(queue.search().of_controls ? queue.threads() : 1),
      peaks_(
          static_cast<int>(std::ranges::count(queue.search().measures, Measure::Role::peak, &Measure::role))),
      scratch_(count_cells(layout_, variables_, extras_, draws_).scratch_size(), One(0)),
      programme_(count_cells(layout_, variables_, extras_, draws_), {scratch_.data()}),
      blocks_(draws_) {
  for (int index = 0; index < programme_.unknowns(); ++index) {
    kernels::UnknownCells<One>& unknown = programme_.unknown(index);
    const bool is_variable = index < variables_;
    const bool is_surplus = !is_variable && index < threshold() && (index - variables_) % extras_ == peaks_;
    unknown.low = is_variable ? landscape.variables()[index].low : (is_surplus ? 0 : -kernels::infinity);
    unknown.high = is_variable ? landscape.variables()[index].high : kernels::infinity;
    unknown.trial = is_variable ? landscape.variables()[index].start : 0;
    unknown.is_free = One::Mask::all(true);
    if (is_variable ? landscape.variables()[index].is_common : index == threshold()) common_.push_back(index);
  }
  for (int index = 0; index < programme_.constraints(); ++index) {
    const bool is_tail = index == std::ssize(layout_.search().measures);
    programme_.constraint(index).end =
        is_tail ? programme_.rows() : static_cast<int>(draws_ * layout_.first_row(index + 1));
    programme_.constraint(index).is_for_level = is_tail || index < peaks_;
  }
  for (std::size_t draw = 0; draw < draws_; ++draw) {
    Block& block = blocks_[draw];
    block.unknowns = landscape.variables_of(draw);
    for (int extra = 0; extra < extras_; ++extra) block.unknowns.push_back(level(draw, extra));
    if (has_tail()) block.unknowns.push_back(threshold());
    for (int place = 0; place < std::ssize(block.unknowns); ++place)
      (common_place(block.unknowns[place]) >= 0 ? block.common : block.own).push_back(place);
  }
}

int DrawProgramme::common_place(int unknown) const {
  if (unknown == threshold()) return static_cast<int>(common_.size()) - 1;
  return unknown < variables_ && landscape_.variables()[unknown].is_common ? unknown : -1;
}

// Any share above 1 leaves no draw a surplus, and so gives the worst one.
double DrawProgramme::surplus_share() const {
  return std::min(2.0, largest_share(layout_.search().tail, draws_));
}

kernels::RowCells<One>& DrawProgramme::row(std::size_t measure, std::size_t draw, std::size_t period) const {
  return programme_.row(
      static_cast<int>(draws_ * layout_.first_row(measure) + draw * layout_.length(measure) + period));
}

template <class Visit>
void DrawProgramme::for_each_row(std::size_t draw, Visit visit) const {
  for (int measure = 0, place = 0; measure < std::ssize(layout_.search().measures); ++measure) {
    for (std::size_t period = 0; period < layout_.length(measure); ++period)
      visit(place++, measure, row(measure, draw, period));
  }
}

Numbers DrawProgramme::trial_values() const {
  Numbers values(variables_);
  for (int index = 0; index < variables_; ++index) values[index] = trial_of(index);
  return values;
}

void DrawProgramme::size_variables() const {
  Numbers sizes(layout_.search().unknowns.size());
  const auto size_of = [&](int index) -> double& { return sizes[landscape_.variables()[index].unknown]; };
  for (int index = 0; index < variables_; ++index)
    size_of(index) = std::max(size_of(index), std::fabs(trial_of(index)));
  for (int index = 0; index < variables_; ++index) programme_.unknown(index).size = size_of(index);
}

void DrawProgramme::place_levels(const Trial& trial, std::size_t draw) const {
  for (int peak = 0; peak < peaks_; ++peak) {
    double highest = -kernels::infinity;
    double size = 0;
    const double* gaps = &trial.values[draw * layout_.width() + layout_.gap_at(layout_.first_row(peak))];
    for (const double gap : std::span(gaps, layout_.length(peak)))
      std::tie(highest, size) = std::pair(std::fmax(highest, gap), std::fmax(size, std::fabs(gap)));
    kernels::UnknownCells<One>& unknown = programme_.unknown(level(draw, peak));
    unknown.size = size > 0 ? size : 1;
    unknown.trial = -highest - 0.05 * plain(unknown.size);
  }
}

void DrawProgramme::place_threshold(const Numbers& costs) const {
  Numbers sorted = costs;
  std::ranges::sort(sorted, std::greater());
  const double size = std::max({sorted.front() - sorted.back(), 1e-3 * std::fabs(sorted.front()), 1e-100});
  const double cut = sorted[std::min(static_cast<std::size_t>(1 / surplus_share()), draws_ - 1)];
  programme_.unknown(threshold()).trial = cut;
  programme_.unknown(threshold()).size = size;
  for (std::size_t draw = 0; draw < draws_; ++draw) {
    programme_.unknown(surplus(draw)).trial = std::max(costs[draw] - cut, 0.0) + 0.05 * size;
    programme_.unknown(surplus(draw)).size = size;
  }
}

// A row past its draw's horizon is a constant that never binds.
double DrawProgramme::take(const Trial& trial, bool is_starting) const {
  Numbers costs;
  for (std::size_t draw = 0; draw < draws_; ++draw) {
    const double* values = &trial.values[draw * layout_.width()];
    if (!std::isfinite(values[0])) return kernels::not_a_number;
    if (is_starting) place_levels(trial, draw);
    costs.push_back(-values[0]);
    for (int peak = 0; peak < peaks_; ++peak) costs.back() -= trial_of(level(draw, peak));
    for_each_row(draw, [&](int place, int measure, kernels::RowCells<One>& cells) {
      const double raised = measure < peaks_ ? trial_of(level(draw, measure)) : 0;
      const bool exists = !std::isnan(values[layout_.gap_at(place)]);
      cells.trial_gap = exists ? raised + values[layout_.gap_at(place)] : -1e100;
      cells.trial_terms = exists ? std::fabs(raised) + values[layout_.terms_at(place)] : 0;
    });
  }
  if (!has_tail()) return std::accumulate(costs.begin(), costs.end(), 0.0) / static_cast<double>(draws_);
  if (is_starting) place_threshold(costs);
  double cost = trial_of(threshold());
  for (std::size_t draw = 0; draw < draws_; ++draw) {
    tail_row(draw).trial_gap = costs[draw] - trial_of(threshold()) - trial_of(surplus(draw));
    tail_row(draw).trial_terms = std::fabs(costs[draw]) + std::fabs(trial_of(threshold()));
    cost += surplus_share() * trial_of(surplus(draw));
  }
  return cost;
}

Numbers DrawProgramme::weights(double cost_weight) const {
  Numbers all;
  for (std::size_t draw = 0; draw < draws_; ++draw) {
    all.push_back(has_tail() ? plain(tail_row(draw).limit.price) : cost_weight / static_cast<double>(draws_));
    for_each_row(draw, [&](int /*place*/, int /*measure*/, const kernels::RowCells<One>& cells) {
      all.push_back(plain(cells.limit.price));
    });
  }
  return all;
}

// Returns it in the block's unknowns, with its levels.
VectorXd DrawProgramme::cost_gradient(std::size_t draw, Eigen::Index size) const {
  const VectorXd slopes =
      landscape_.pull_back(draw, VectorXd::Unit(static_cast<Eigen::Index>(1 + layout_.rows()), 0));
  VectorXd gradient = VectorXd::Zero(size);
  gradient.head(slopes.size()) = slopes;
  gradient.segment(slopes.size(), peaks_).setConstant(-1);
  return gradient;
}

double DrawProgramme::sensitivity() const {
  double sum = 0;
  for (std::size_t draw = 0; draw < draws_; ++draw) {
    const std::vector<int>& unknowns = blocks_[draw].unknowns;
    const VectorXd gradient = cost_gradient(draw, std::ssize(unknowns));
    for (int place = 0; place < gradient.size(); ++place)
      sum += std::fabs(gradient(place)) * plain(programme_.unknown(unknowns[place]).span());
  }
  return sum / static_cast<double>(draws_);
}

// Returns the draw's matrix in the block's unknowns, with a further column for each set of forces.
MatrixXd DrawProgramme::assemble(std::size_t draw, double cost_weight) const {
  const Eigen::Index size = std::ssize(blocks_[draw].unknowns);
  const Eigen::Index count = std::ssize(landscape_.variables_of(draw));
  const auto rows = static_cast<Eigen::Index>(layout_.rows());
  MatrixXd springs = MatrixXd::Zero(1 + rows, force_sets + 1);  // the forces, and then the stiffness
  for_each_row(draw, [&](int place, int /*measure*/, const kernels::RowCells<One>& cells) {
    springs.row(1 + place) << plain(cells.spring.force), plain(cells.spring.probe_force),
        plain(cells.spring.stiffness);
  });
  MatrixXd matrix = MatrixXd::Zero(size, size + force_sets);
  matrix.topLeftCorner(count, count) = landscape_.curvature(draw, springs.col(force_sets).tail(rows));
  for (int set = 0; set < force_sets; ++set) {
    if (!springs.col(set).isZero(0))
      matrix.col(size + set).head(count) = landscape_.pull_back(draw, springs.col(set));
  }
  for (int peak = 0; peak < peaks_; ++peak) {
    const auto range = Eigen::seqN(1 + layout_.first_row(peak), layout_.length(peak));
    VectorXd stiffness = VectorXd::Zero(1 + rows);
    stiffness(range) = springs(range, force_sets);
    matrix.col(count + peak).head(count) = landscape_.pull_back(draw, stiffness);
    matrix.row(count + peak).head(count) = matrix.col(count + peak).head(count).transpose();
    matrix(count + peak, count + peak) = stiffness.sum();
    matrix.row(count + peak).tail(force_sets) = springs(range, Eigen::seqN(0, force_sets)).colwise().sum();
  }
  VectorXd gradient = cost_gradient(draw, size);
  if (!has_tail()) {
    matrix.col(size) += cost_weight / static_cast<double>(draws_) * gradient;
    return matrix;
  }
  const kernels::Spring<One>& spring = tail_row(draw).spring;
  gradient.tail(2).setConstant(-1);
  matrix.leftCols(size).noalias() += plain(spring.stiffness) * gradient * gradient.transpose();
  matrix.col(size) += plain(spring.force) * gradient;
  matrix(size - 2, size) += cost_weight * surplus_share();
  return matrix;
}

// The matrix has a row for each of these unknowns, whose columns come first. Its last columns are the forces.
void DrawProgramme::attach_springs(MatrixXd& matrix, const std::vector<int>& unknowns) const {
  for (int place = 0; place < std::ssize(unknowns); ++place) {
    const kernels::Spring<One>& spring = programme_.unknown(unknowns[place]).spring;
    matrix(place, place) += plain(spring.stiffness);
    matrix(place, matrix.cols() - 2) += plain(spring.force);
    matrix(place, matrix.cols() - 1) += plain(spring.probe_force);
    if (std::isfinite(plain(spring.stiffness))) continue;
    matrix.row(place).setZero();
    matrix.col(place).setZero();
    matrix(place, place) = 1;
  }
}

void DrawProgramme::eliminate(std::size_t draw, double cost_weight) {
  Block& block = blocks_[draw];
  block.matrix = assemble(draw, cost_weight);
  if (block.own.empty()) return;
  const auto size = static_cast<int>(block.unknowns.size());
  const Eigen::Index count = std::ssize(block.own);
  std::vector<int> rest = block.common;
  rest.insert(rest.end(), {size, size + 1});
  std::vector<int> columns = block.own;
  columns.insert(columns.end(), rest.begin(), rest.end());
  std::vector<int> unknowns;
  for (const int place : block.own) unknowns.push_back(block.unknowns[place]);
  MatrixXd rows = block.matrix(block.own, columns);
  attach_springs(rows, unknowns);
  std::optional<MatrixXd> rule = solve_if_convex(rows.leftCols(count), rows.rightCols(std::ssize(rest)));
  block.is_convex = rule.has_value();
  if (!rule) return;
  block.rule = std::move(*rule);
  block.matrix = (block.matrix(block.common, rest) -
                  rows.middleCols(count, std::ssize(block.common)).transpose() * block.rule)
                     .eval();
}

// Gives the draw's unknowns and rows their changes, and returns its part of the cost's.
double DrawProgramme::spread_step(std::size_t draw, const MatrixXd& common_step) const {
  const Block& block = blocks_[draw];
  const Eigen::Index count = std::ssize(landscape_.variables_of(draw));
  const Eigen::Index size = std::ssize(block.unknowns);
  MatrixXd step(size, force_sets);
  for (const int place : block.common) step.row(place) = common_step.row(common_place(block.unknowns[place]));
  if (!block.own.empty())
    step(block.own, Eigen::all) =
        -block.rule.leftCols(std::ssize(block.common)) * step(block.common, Eigen::all) -
        block.rule.rightCols(force_sets);
  double cost_change = 0;
  for (int set = force_sets - 1; set >= 0; --set) {
    const auto give = [&](kernels::Spring<One>& spring, double change) {
      (set == 0 ? spring.change : spring.probe_change) = change;
    };
    for (const int place : block.own)
      give(programme_.unknown(block.unknowns[place]).spring, step(place, set));
    if (set > 0 && programme_.rows() == 0) continue;
    const VectorXd changes = landscape_.push_forward(draw, step.col(set).head(count));
    for_each_row(draw, [&](int place, int measure, kernels::RowCells<One>& cells) {
      give(cells.spring, changes(1 + place) + (measure < peaks_ ? step(count + measure, set) : 0));
    });
    cost_change = changes(0) - step.col(set).segment(count, peaks_).sum();
    if (has_tail()) give(tail_row(draw).spring, cost_change - step.col(set).tail(2).sum());
  }
  return has_tail() ? surplus_share() * step(size - 2, 0) : cost_change / static_cast<double>(draws_);
}

// Returns the sum over the draws from that one on.
VectorXd DrawProgramme::sum_gradients(std::size_t first) const {
  MatrixXd gradients(variables_, draws_ - first);
  share_out(first, draws_, threads_, [&](std::size_t draw) {
    gradients.col(static_cast<Eigen::Index>(draw - first)) = cost_gradient(draw, variables_);
  });
  return gradients.rowwise().sum();
}

std::optional<double> DrawProgramme::minimise(double cost_weight, bool may_guess) {
  // The first few draws are spread over them all. A draw's curvature costs far more than its gradient.
  constexpr std::size_t few_draws = 16;
  const auto has_all_variables = [&](const Block& block) {
    return block.own.empty() && std::ssize(block.unknowns) == variables_;
  };
  const bool guesses = may_guess && layout_.search().of_controls && draws_ >= 4 * few_draws &&
                       programme_.rows() == 0 && std::ranges::all_of(blocks_, has_all_variables);
  const std::size_t curved = guesses ? few_draws : draws_;
  const Eigen::Index count = std::ssize(common_);
  MatrixXd matrix = MatrixXd::Zero(count, count + force_sets);
  const std::size_t at_once = 8 * static_cast<std::size_t>(threads_);
  for (std::size_t first = 0; first < curved; first += at_once) {
    const std::size_t end = std::min(curved, first + at_once);
    share_out(first, end, threads_, [&](std::size_t draw) { eliminate(draw, cost_weight); });
    for (Block& block : std::span(blocks_).subspan(first, end - first)) {
      if (!block.is_convex) return std::nullopt;
      std::vector<int> places;
      for (const int place : block.common) places.push_back(common_place(block.unknowns[place]));
      std::vector<int> columns = places;
      columns.insert(columns.end(), {static_cast<int>(count), static_cast<int>(count) + 1});
      matrix(places, columns) += std::exchange(block.matrix, {});
    }
  }
  if (guesses) {
    matrix.leftCols(count) *= static_cast<double>(draws_) / static_cast<double>(curved);
    matrix.col(count) += cost_weight / static_cast<double>(draws_) * sum_gradients(curved);
  }
  if (has_tail()) matrix(count - 1, count) += cost_weight;
  attach_springs(matrix, common_);
  const std::optional<MatrixXd> step = solve_if_convex(matrix.leftCols(count), -matrix.rightCols(force_sets));
  if (!step) return std::nullopt;
  for (int place = 0; place < count; ++place) {
    programme_.unknown(common_[place]).spring.change = (*step)(place, 0);
    programme_.unknown(common_[place]).spring.probe_change = (*step)(place, 1);
  }
  Numbers changes(draws_);
  share_out(0, draws_, threads_, [&](std::size_t draw) { changes[draw] = spread_step(draw, *step); });
  return std::accumulate(changes.begin(), changes.end(), has_tail() ? (*step)(count - 1, 0) : 0.0);
}

}  // namespace episweep
