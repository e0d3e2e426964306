// With the cost F_0 and the final rows F_k as functions of the sums over time, period t adds this to the
// Lagrangian:
//     sum_i dF/d sum_i term_i + sum_j price_j gap_j + sum_e multiplier_e f_e,  where F = w F_0 + sum price_k
//     F_k.
// Everything in it responds linearly to v of kernels/planner/period_model.hpp. The states in v are, in order,
// the lagged variables, the choices that are held, the sums in which F curves, and the final rows.
#include "equations/control_routines.hpp"

#include <algorithm>
#include <cassert>
#include <set>

#include "equations/blocks.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"

namespace episweep::codegen {
namespace {

using kernels::planner::in_triangle;
using kernels::planner::PeriodModel;

// How something responds to each element of v.
using Response = Exprs;
// An expression's derivatives, by the symbols that a choice can move.
using Partials = std::map<Symbol, Expr>;

class ControlWriter {
 public:
  ControlWriter(const System& system, const BlockStructure& structure, BlockFormulas& routines)
      : system_(system), structure_(structure), routines_(routines), model_(system.sizes.period_model) {
    for (const Expr term : system.terms) term_partials_.push_back(partials_of(term));
    for (const Expr gap : system.path_gaps) gap_partials_.push_back(partials_of(gap));
    for (int index = 0; index < std::ssize(system.finals); ++index) {
      const Expr weight = index == 0 ? symbol(cell::cost_weight) : symbol(cell::final_price, index - 1);
      weighted_finals_ = weighted_finals_ + weight * system.finals[index];
    }
    find_what_matters();
    choose_states();
  }

  PeriodModel write() {
    add_sums();
    Partials direct = through_sums(weighted_finals_);
    for (int row = 0; row < model_.path_rows; ++row)
      add_to(direct, symbol(cell::price, row), gap_partials_[row]);
    add_adjoint(direct);
    add_model(direct);
    return model_;
  }

 private:
  Expr symbol(int part, int index = 0, int shift = 0) const { return system_.symbol(part, index, shift); }
  Expr solution(int unknown, int side = 0) const {
    return graph_.symbol({solution_kind, unknown, side}, true);
  }
  int variables() const { return system_.sizes.variables; }
  // The levels are the last of the exogenous values.
  int place_of_choice(int choice) const {
    return variables() + choice +
           (choice < system_.sizes.controls ? 0 : system_.sizes.exogenous - model_.choices);
  }
  bool can_move(Symbol symbol) const {
    return symbol.kind == cell::value && (symbol.index < variables() + system_.sizes.controls ||
                                          symbol.index >= place_of_choice(system_.sizes.controls));
  }

  Partials partials_of(Expr formula) const {
    Partials partials;
    for (const Symbol& moved : symbols_in(formula)) {
      const Expr partial = can_move(moved) ? partial_derivative(formula, moved, AtZero::flat) : zero_;
      if (!partial.is(0)) partials[moved] = partial;
    }
    return partials;
  }
  void add_to(Partials& sum, Expr weight, const Partials& more) const {
    for (const auto& [moved, partial] : more) {
      Expr& entry = sum.try_emplace(moved, zero_).first->second;
      entry = entry + weight * partial;
    }
  }
  // Returns what this period does to a function of the sums.
  Partials through_sums(Expr function) const {
    Partials partials;
    for (int sum = 0; sum < std::ssize(system_.terms); ++sum)
      add_to(partials, partial_derivative(function, {cell::sum, sum}), term_partials_[sum]);
    return partials;
  }

  // A variable matters if the cost or a gap reads it, or if it stands in the equation of one that matters.
  void find_what_matters() {
    const std::vector<int> equation_of = match_equations(system_.residuals, 0);
    Exprs open = system_.terms;
    open.insert(open.end(), system_.path_gaps.begin(), system_.path_gaps.end());
    if (std::ranges::count(equation_of, -1) > 0) {
      for (int index = 0; index < variables(); ++index) variables_.insert(index), equations_.insert(index);
    }
    while (!open.empty()) {
      for (const Symbol& read : symbols_in(std::exchange(open, {}))) {
        if (read.kind != cell::value || read.index >= variables() || !variables_.insert(read.index).second)
          continue;
        open.push_back(system_.residuals[*equations_.insert(equation_of[read.index]).first]);
      }
    }
  }

  void choose_states() {
    const auto matters = [&](int variable) { return variables_.contains(variable); };
    std::ranges::copy_if(structure_.lagged, std::back_inserter(lagged_), matters);
    std::ranges::copy_if(structure_.led, std::back_inserter(led_), matters);
    for (int sum = 0; sum < std::ssize(system_.terms); ++sum) {
      const std::vector<Symbol> read = symbols_in(partial_derivative(weighted_finals_, {cell::sum, sum}));
      if (std::ranges::count(read, cell::sum, &Symbol::kind) > 0) curved_sums_.push_back(sum);
    }
    model_.states =
        static_cast<int>(lagged_.size() + system_.held.size() + curved_sums_.size()) + model_.final_rows;
    model_.promises = static_cast<int>(led_.size());
    if (model_.width() > limits::controlled_links)
      refuse(system_.name,
             "its lags, leads, controls and constraints come to {}, and the limit under [optimise] is {}",
             model_.width(), limits::controlled_links);
  }

  void add_sums() const {
    Results& added = routines_[Routine::add_to_sums].results;
    const auto terms_of = [](Expr formula) { return magnitudes_of({&formula, 1})[0]; };
    for (int sum = 0; sum < std::ssize(system_.terms); ++sum) {
      added.push_back({{cell::sum, sum}, symbol(cell::sum, sum) + system_.terms[sum]});
      added.push_back({{cell::sum_terms, sum}, symbol(cell::sum_terms, sum) + terms_of(system_.terms[sum])});
    }
    for (int row = 0; row < model_.path_rows; ++row) {
      added.push_back({{cell::gap, row}, system_.path_gaps[row]});
      added.push_back({{cell::gap_terms, row}, terms_of(system_.path_gaps[row])});
    }
    Results& combined = routines_[Routine::combine_sums].results = {{{cell::cost}, system_.finals[0]}};
    for (int row = 0; row < model_.final_rows; ++row) {
      const Expr gap = system_.finals[1 + row];
      Expr terms = terms_of(gap);
      for (int sum = 0; sum < std::ssize(system_.terms); ++sum) {
        const Expr cancelled = symbol(cell::sum_terms, sum) - graph_.make(Op::abs, symbol(cell::sum, sum));
        terms =
            terms + graph_.make(Op::abs, partial_derivative(gap, {cell::sum, sum}, AtZero::flat)) * cancelled;
      }
      combined.push_back({{cell::final_gap, row}, gap});
      combined.push_back({{cell::final_terms, row}, terms});
    }
    for (int kink = 0; kink < std::ssize(system_.kink_sizes); ++kink)
      routines_[Routine::size_kinks].results.push_back(
          {{cell::kink_size, kink},
           graph_.make(Op::max, system_.kink_sizes[kink], symbol(cell::kink_size, kink))});
  }

  // Returns the derivative of the equations by a symbol, as the right side of the period's system.
  Exprs side_for(Symbol moved) const {
    Exprs side(variables(), zero_);
    if (const auto column = structure_.jacobian.find(moved); column != structure_.jacobian.end()) {
      for (const auto& [equation, partial] : column->second) side[equation] = -partial;
    }
    return side;
  }

  // The multipliers make the Lagrangian stationary in the variables. `direct` is its part without them.
  void add_adjoint(const Partials& direct) const {
    const auto direct_slope = [&](Symbol moved) { return direct.contains(moved) ? direct.at(moved) : zero_; };
    const auto slope = [&](Symbol moved) {
      Expr sum = direct_slope(moved);
      const Exprs side = side_for(moved);
      for (const int equation : equations_) sum = sum - side[equation] * solution(equation);
      return sum;
    };
    PeriodFormulas& period = routines_[Routine::respond_backwards] = {structure_.matrix, {{}}, true};
    period.needs_regular_matrix = true;
    Exprs& side = period.right_sides[0];
    for (int variable = 0; variable < variables(); ++variable)
      side.push_back(-direct_slope({cell::value, variable}));
    for (const auto& [linked, part, shift] :
         {std::tuple(&lagged_, cell::to_past, -1), std::tuple(&led_, cell::to_future, 1)}) {
      for (int place = 0; place < std::ssize(*linked); ++place) {
        const int variable = (*linked)[place];
        side[variable] = side[variable] - symbol(part, place, -shift);
        period.results.push_back({{part, place}, slope({cell::value, variable, shift})});
      }
    }
    for (int choice = 0; choice < model_.choices; ++choice)
      period.results.push_back({{cell::gradient, choice}, slope({cell::value, place_of_choice(choice)})});
    for (const int equation : equations_)
      period.results.push_back({{cell::multiplier, equation}, solution(equation)});
  }

  Response unit(int element) const {
    Response response(model_.width(), zero_);
    response[element] = graph_.constant(1);
    return response;
  }
  static void add_to(Response& sum, Expr weight, const Response& more) {
    for (std::size_t element = 0; element < sum.size(); ++element)
      sum[element] = sum[element] + weight * more[element];
  }
  Response response_of(const Partials& partials) const {
    Response sum(model_.width(), zero_);
    for (const auto& [moved, partial] : partials) add_to(sum, partial, responses_.at(moved));
    return sum;
  }

  // Fills in `responses_`, and returns the right sides from which the period's variables get theirs.
  std::vector<Exprs> find_responses() {
    std::vector<Symbol> causes;
    const auto add_cause = [&](Symbol cause, const Response& response) {
      responses_[cause] = response;
      if (structure_.jacobian.contains(cause)) causes.push_back(cause);
    };
    for (int place = 0; place < std::ssize(lagged_); ++place)
      add_cause({cell::value, lagged_[place], -1}, unit(place));
    for (int place = 0; place < model_.promises; ++place)
      add_cause({cell::value, led_[place], 1}, unit(model_.states + place));
    for (int choice = 0; choice < model_.choices; ++choice) {
      Response response = unit(model_.links() + choice);
      // Where a choice is not free, its own element is 0.
      if (const auto held = std::ranges::find(system_.held, choice); held != system_.held.end())
        response[lagged_.size() + (held - system_.held.begin())] = is_held(choice);
      add_cause({cell::value, place_of_choice(choice)}, response);
    }
    std::vector<Exprs> sides;
    for (const int variable : variables_)
      responses_[{cell::value, variable}] = Response(model_.width(), zero_);
    for (const Symbol& cause : causes) {
      for (const int variable : variables_)
        add_to(responses_[{cell::value, variable}], solution(variable, static_cast<int>(sides.size())),
               responses_[cause]);
      sides.push_back(side_for(cause));
    }
    for (int slope = 0; slope < std::ssize(structure_.slopes); ++slope) {
      const auto [led, lagged] = structure_.slopes[slope];
      if (variables_.contains(led))
        add_to(responses_[{cell::value, led, 1}], symbol(cell::slope, slope, 1),
               responses_.at({cell::value, lagged}));
    }
    return sides;
  }
  Expr is_held(int choice) const {
    namespace input = kernels::planner::choice_input;
    const Expr last_period =
        symbol(cell::input, 2 * variables() + input::count * choice + input::last_period);
    return graph_.make(Op::less_equal, symbol(cell::time), last_period) - symbol(cell::is_free, choice);
  }

  // Returns the rows of Dx, and then those of Dw.
  std::vector<Response> find_links() const {
    std::vector<Response> links;
    for (const int variable : lagged_) links.push_back(responses_.at({cell::value, variable}));
    for (const int choice : system_.held)
      links.push_back(responses_.at({cell::value, place_of_choice(choice)}));
    const auto add_running_total = [&](const Partials& partials) {
      Response total = response_of(partials);
      total[links.size()] = graph_.constant(1);
      links.push_back(total);
    };
    for (const int sum : curved_sums_) add_running_total(term_partials_[sum]);
    for (int row = 0; row < model_.final_rows; ++row)
      add_running_total(through_sums(system_.finals[1 + row]));
    // The last period's slopes account for what the lagged variables do.
    for (const int variable : led_)
      std::fill_n(links.emplace_back(responses_.at({cell::value, variable})).begin(), lagged_.size(), zero_);
    return links;
  }

  // Adds the lower triangle of the outer product to the Hessian.
  static void add_product(Exprs& hessian, const Response& left, const Response& right) {
    for (int a = 0; a < std::ssize(left); ++a) {
      for (int b = 0; !left[a].is(0) && b <= a; ++b)
        hessian[in_triangle(a, b)] = hessian[in_triangle(a, b)] + left[a] * right[b];
    }
  }

  Exprs find_hessian(Partials slopes, const std::vector<Response>& links) const {
    for (const auto& [moved, column] : structure_.jacobian) {
      for (const auto& [equation, partial] : column) {
        if (can_move(moved) && equations_.contains(equation))
          add_to(slopes, symbol(cell::multiplier, equation), {{moved, partial}});
      }
    }
    Exprs hessian(in_triangle(model_.width(), 0), zero_);
    for (const auto& [moved, slope] : slopes)
      add_product(hessian, responses_.at(moved), response_of(partials_of(slope)));
    // The curvature in the sums belongs to their values after the last period.
    const Expr is_last = graph_.make(Op::equal, symbol(cell::time), system_.horizon[0]);
    const std::span totals = std::span(links).subspan(lagged_.size() + system_.held.size());
    for (std::size_t a = 0; a < curved_sums_.size(); ++a) {
      const Expr slope = partial_derivative(weighted_finals_, {cell::sum, curved_sums_[a]});
      Response change(model_.width(), zero_);
      for (std::size_t b = 0; b < curved_sums_.size(); ++b)
        add_to(change, is_last * partial_derivative(slope, {cell::sum, curved_sums_[b]}), totals[b]);
      add_product(hessian, totals[a], change);
    }
    return hessian;
  }

  void add_model(const Partials& direct) {
    PeriodFormulas& period = routines_[Routine::linearise] = {structure_.matrix, find_responses()};
    period.needs_regular_matrix = period.drops_zeros = true;
    const std::vector<Response> links = find_links();
    Exprs cells = find_hessian(direct, links);
    const auto append = [&](const Response& row) { cells.insert(cells.end(), row.begin(), row.end()); };
    append(response_of(through_sums(system_.finals[0])));
    std::ranges::for_each(links, append);
    for (const Partials& partials : gap_partials_) append(response_of(partials));
    assert(std::ssize(cells) == model_.size());
    for (int index = 0; index < model_.size(); ++index)
      period.results.push_back({{cell::model, index}, cells[index]});
  }

  const System& system_;
  const BlockStructure& structure_;
  BlockFormulas& routines_;
  PeriodModel model_;
  Graph& graph_ = *system_.graph;
  Expr zero_ = graph_.constant(0);
  Expr weighted_finals_ = zero_;  // F
  std::vector<Partials> term_partials_;
  std::vector<Partials> gap_partials_;
  // These have only what matters.
  std::set<int> variables_;
  std::set<int> equations_;
  std::vector<int> lagged_;
  std::vector<int> led_;
  std::vector<int> curved_sums_;
  std::map<Symbol, Response> responses_;
};

}  // namespace

void write_control_routines(const System& system, const BlockStructure& structure, BlockFormulas& routines,
                            Sizes& sizes) {
  sizes.period_model = ControlWriter(system, structure, routines).write();
}

}  // namespace episweep::codegen
