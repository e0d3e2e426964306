#include "codegen/routines.hpp"

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "dynare/mod_file.hpp"

namespace episweep::codegen {
namespace {

// Those that a logarithm, a power or a division has as a factor of its operand.
std::set<int> find_positive_variables(const Exprs& residuals) {
  std::set<int> guarded;
  std::set<int> variables;
  Exprs parts = parts_of(residuals);
  std::reverse(parts.begin(), parts.end());
  for (const Expr part : parts) {
    const Node node = part.node();
    if (node.op == Op::log || node.op == Op::sqrt || node.op == Op::power) guarded.insert(node.operands[0]);
    if (node.op == Op::divide) guarded.insert(node.operands[1]);
    if (!guarded.contains(part.id)) continue;
    if (node.op == Op::multiply) guarded.insert(node.operands.begin(), node.operands.end());
    if (node.op == Op::symbol && node.symbol.kind == cell::value) variables.insert(node.symbol.index);
  }
  return variables;
}

class FormulaWriter {
 public:
  explicit FormulaWriter(const System& system)
      : system_(system),
        graph_(*system.graph),
        size_(system.sizes.variables),
        zero_(graph_.constant(0)),
        positive_(find_positive_variables(system.residuals)),
        magnitudes_(magnitudes_of(system.residuals)) {
    find_jacobian();
    find_slopes();
    assemble_matrix();
  }

  ModelFormulas write(bool single_precision) {
    ModelFormulas formulas{system_.sizes, {}, respond_to(system_.residuals, false), system_.residuals};
    for (Expr& residual : formulas.residuals) residual = unless_past(residual, zero_);
    for (const auto& [symbol, column] : jacobian_) {
      for (const auto& [equation, partial] : symbol.index < size_ ? column : Column()) {
        formulas.slope_places.emplace_back(equation, symbol);
        formulas.slopes.push_back(partial);
      }
    }
    add_errors(formulas, single_precision);
    formulas.sizes.lagged = static_cast<int>(lagged_.size());
    formulas.sizes.led = static_cast<int>(led_.size());
    formulas.sizes.slopes = static_cast<int>(slopes_.size());
    formulas[Routine::eliminate] = eliminate();
    formulas[Routine::step] = step();
    formulas.sizes.has_kinks = has_kinks() && system_.sizes.controls == 0 ? 1 : 0;
    if (formulas.sizes.has_kinks != 0) formulas[Routine::plain_step] = plain_step();
    formulas[Routine::watch] = watch(formulas.sizes.has_kinks != 0, single_precision);

    for (int index = 0; index < std::ssize(system_.exogenous); ++index) {
      formulas[Routine::set_exogenous].results.push_back(
          change({cell::value, size_ + index}, system_.exogenous[index]));
      if (system_.sizes.differentiates != 0 && index >= system_.sizes.controls)
        formulas[Routine::vary_exogenous].results.push_back(
            change({cell::tangent, size_ + index}, tangents_of({system_.exogenous[index]}, true)[0]));
    }
    add_news(formulas);
    if (system_.sizes.differentiates != 0) formulas[Routine::respond] = respond_to(Exprs(size_, zero_), true);
    if (!system_.objective.empty()) add_objective(formulas);
    formulas[Routine::respond].needs_regular_matrix =
        formulas[Routine::respond_backwards].needs_regular_matrix = true;
    return formulas;
  }

 private:
  using Column = std::map<int, Expr>;  // by equation

  Expr solution(int unknown, int side = 0) const {
    return graph_.symbol({solution_kind, unknown, side}, true);
  }

  // After a surprise, the periods before it stay as they were.
  Expr unless_past(Expr value, Expr in_past) const {
    if (system_.sizes.news == 0) return value;
    return select(graph_.make(Op::less, system_.symbol(cell::time), system_.symbol(cell::now)), in_past,
                  value);
  }

  PeriodFormulas::Result change(Symbol target, Expr value) const {
    return {target, unless_past(value, system_.symbol(target.kind, target.index))};
  }

  void add_news(ModelFormulas& formulas) const {
    for (const Expr next : system_.next_news)
      formulas[Routine::find_news].results.push_back({{cell::now}, next});
    for (int index = 0; index < std::ssize(system_.terminals); ++index) {
      formulas[Routine::set_terminal].results.push_back({{cell::value, index}, system_.terminals[index]});
      if (system_.sizes.differentiates != 0)
        formulas[Routine::vary_terminal].results.push_back(
            {{cell::tangent, index}, tangents_of({system_.terminals[index]}, true)[0]});
    }
  }

  void find_jacobian() {
    for (int equation = 0; equation < size_; ++equation) {
      for (const Symbol& symbol : symbols_in(system_.residuals[equation])) {
        if (symbol.kind != cell::value) continue;
        const Expr partial = partial_derivative(system_.residuals[equation], symbol, AtZero::flat);
        if (symbol.shift == 0 && symbol.index < size_) in_equation_[equation].push_back(symbol.index);
        if (!partial.is(0)) jacobian_[symbol][equation] = partial;
      }
    }
    for (const auto& [symbol, column] : jacobian_) {
      if (symbol.shift != 0) (symbol.shift < 0 ? lagged_ : led_).push_back(symbol.index);
    }
  }

  // Which of the lagged variables each led one can depend on, however far the future reaches. A variable
  // depends on all that its own equation has.
  void find_slopes() {
    std::vector<std::vector<int>> variables_in;
    for (int equation = 0; equation < size_; ++equation) variables_in.push_back(in_equation_[equation]);
    const std::vector<int> equation_of = dynare::match_variables(variables_in);
    std::vector<std::set<int>> depends(size_);  // by equation, on these lagged variables
    const auto on = [&](int variable) -> const std::set<int>& {
      return depends[std::max(0, equation_of[variable])];
    };
    for (bool grew = true; grew;) {
      grew = false;
      for (const auto& [symbol, column] : jacobian_) {
        if (symbol.index >= size_) continue;
        std::set<int> more = symbol.shift < 0 ? std::set{symbol.index} : on(symbol.index);
        if (symbol.shift > 0) {
          for (const int state : std::exchange(more, {})) more.insert(on(state).begin(), on(state).end());
        }
        for (const auto& [equation, partial] : column) {
          const std::size_t before = depends[equation].size();
          depends[equation].insert(more.begin(), more.end());
          grew = grew || depends[equation].size() > before;
        }
      }
    }
    for (const int led : led_) {
      for (const int lagged : on(led)) slopes_.emplace_back(led, lagged);
    }
  }

  const Column& column_of(int variable, int shift) { return jacobian_[{cell::value, variable, shift}]; }

  void assemble_matrix() {
    std::map<std::pair<int, int>, Expr> entries;
    for (int variable = 0; variable < size_; ++variable) {
      for (const auto& [equation, partial] : column_of(variable, 0)) entries[{equation, variable}] = partial;
    }
    for (int slope = 0; slope < std::ssize(slopes_); ++slope) {
      const auto [led, lagged] = slopes_[slope];
      for (const auto& [equation, partial] : column_of(led, 1)) {
        Expr& entry = entries.try_emplace({equation, lagged}, zero_).first->second;
        entry = entry + partial * system_.symbol(cell::slope, slope, 1);
      }
    }
    for (const auto& [place, value] : entries) matrix_.push_back({place.first, place.second, value});
  }

  static Exprs negated(Exprs values) {
    for (Expr& value : values) value = -value;
    return values;
  }

  Expr largest(Exprs values) const {
    for (std::size_t next = 0; next + 1 < values.size(); next += 2)
      values.push_back(graph_.make(Op::max, values[next], values[next + 1]));
    return values.back();
  }

  // Each error is a share of its equation's terms, so it is the same in any units.
  void add_errors(ModelFormulas& formulas, bool single_precision) const {
    // Near the smallest number that there is, digits are lost.
    const Expr smallest = graph_.constant(single_precision ? 1e-30 : 1e-290);

    Exprs reaches(size_, zero_);
    for (const auto& [symbol, column] : jacobian_) {
      if (symbol.index >= size_) continue;
      for (const auto& [equation, partial] : column)
        reaches[equation] =
            reaches[equation] + graph_.make(Op::abs, partial) * system_.symbol(cell::size, symbol.index);
    }
    Exprs strict;
    for (int equation = 0; equation < size_; ++equation) {
      const Expr size = graph_.make(Op::abs, formulas.residuals[equation]);
      const Expr terms = magnitudes_[equation] + smallest;
      // An infinite slope excuses nothing.
      const Expr reach = select(graph_.make(Op::less, reaches[equation], graph_.constant(kernels::infinity)),
                                reaches[equation], zero_);
      const Expr largest_terms = system_.symbol(cell::terms, equation);
      strict.push_back(graph_.make(Op::divide, size, terms));
      formulas.scales.push_back(terms + reach);
      formulas.errors.push_back(
          graph_.make(Op::divide, size, terms + system_.symbol(cell::rounding) * largest_terms));
      formulas[Routine::find_terms].results.push_back(
          {{cell::terms, equation},
           select(graph_.make(Op::less, terms, graph_.constant(kernels::infinity)),
                  graph_.make(Op::max, largest_terms, terms), largest_terms)});
    }
    formulas[Routine::measure].results = {{{cell::error}, largest(strict)}};
    formulas[Routine::measure_loosely].results = {{{cell::error}, largest(formulas.errors)}};
  }

  bool has_kinks() const {
    return std::ranges::any_of(parts_of(system_.residuals), [&](Expr part) {
      const Op op = part.node().op;
      if (!is_jump(op) && op != Op::min && op != Op::max && op != Op::abs) return false;
      return std::ranges::any_of(symbols_in(part), [&](Symbol symbol) {
        return symbol.kind == cell::value && symbol.index < size_;
      });
    });
  }

  PeriodFormulas plain_step() {
    PeriodFormulas period{matrix_, {negated(system_.residuals)}};
    Exprs& side = period.right_sides[0];
    for (int place = 0; place < std::ssize(led_); ++place) {
      for (const auto& [equation, partial] : column_of(led_[place], 1))
        side[equation] = side[equation] - partial * system_.symbol(cell::intercept, place, 1);
    }
    for (const int lagged : lagged_) {
      for (const auto& [equation, partial] : column_of(lagged, -1))
        side[equation] = side[equation] - partial * system_.symbol(cell::tangent, lagged, -1);
    }
    for (int variable = 0; variable < size_; ++variable)
      period.results.push_back({{cell::tangent, variable}, unless_past(solution(variable), zero_)});
    return period;
  }

  // The horizon matters through the stocks that expectations depend on; or, with none, through the
  // expectations themselves. A change in a variable is noise if it is lost among the terms of some equation
  // that has it.
  PeriodFormulas watch(bool needs_all_noise, bool single_precision) const {
    std::set<int> watched;
    for (const auto& [led, lagged] : slopes_) watched.insert(lagged);
    if (watched.empty()) watched.insert(led_.begin(), led_.end());
    Exprs noises(size_, zero_);
    for (const auto& [symbol, column] : jacobian_) {
      if (symbol.index >= size_ || (!needs_all_noise && !watched.contains(symbol.index))) continue;
      for (const auto& [equation, partial] : column) {
        const Expr noise = select(
            partial, graph_.make(Op::divide, magnitudes_[equation], graph_.make(Op::abs, partial)), zero_);
        noises[symbol.index] = graph_.make(Op::max, noises[symbol.index], noise);
      }
    }
    PeriodFormulas period;
    for (int variable = 0; variable < size_; ++variable) {
      period.results.push_back(
          {{cell::noise, variable}, graph_.constant(single_precision ? 1e-6 : 1e-13) * noises[variable]});
      period.results.push_back(
          {{cell::watched, variable}, graph_.constant(watched.contains(variable) ? 1 : 0)});
    }
    return period;
  }

  PeriodFormulas eliminate() {
    PeriodFormulas period{matrix_, {negated(system_.residuals)}};
    for (int place = 0; place < std::ssize(led_); ++place) {
      for (const auto& [equation, partial] : column_of(led_[place], 1))
        period.right_sides[0][equation] =
            period.right_sides[0][equation] - partial * system_.symbol(cell::intercept, place, 1);
      period.results.push_back({{cell::intercept, place}, solution(led_[place])});
    }
    std::map<int, int> side_of;
    for (int slope = 0; slope < std::ssize(slopes_); ++slope) {
      const auto [led, lagged] = slopes_[slope];
      if (side_of.try_emplace(lagged, period.right_sides.size()).second) {
        Exprs& side = period.right_sides.emplace_back(size_, zero_);
        for (const auto& [equation, partial] : column_of(lagged, -1)) side[equation] = -partial;
      }
      period.results.push_back({{cell::slope, slope}, solution(led, side_of.at(lagged))});
    }
    return led_.empty() ? PeriodFormulas() : period;
  }

  // A variable that must stay positive falls by at most half.
  Expr moved(int variable, int shift, Expr change) const {
    const Expr value = system_.symbol(cell::value, variable, shift);
    if (!positive_.contains(variable)) return value + change;
    const Expr half = graph_.constant(0.5) * value;
    return select(graph_.make(Op::less, zero_, value),
                  select(graph_.make(Op::less, value + change, half), half, value + change), value + change);
  }

  // Whether a step all but cancels a variable, which then goes to 0. It is exact if that is its value, and
  // otherwise the
  // next step finds it with nothing to cancel.
  Expr cancels(int variable) const {
    const Expr value = system_.symbol(cell::value, variable);
    return graph_.make(Op::less, graph_.make(Op::abs, value + solution(variable)),
                       graph_.constant(1e-5) * graph_.make(Op::abs, value));
  }

  Expr stepped(int variable) const {
    const Expr value = moved(variable, 0, solution(variable));
    return positive_.contains(variable) ? value : select(cancels(variable), zero_, value);
  }

  Expr unfinished_after_step() const {
    using kernels::perfect_foresight::Unfinished;
    Expr mark = zero_;
    for (const int variable : lagged_) {
      if (!positive_.contains(variable))
        mark = select(cancels(variable), graph_.constant(Unfinished::set_to_zero), mark);
    }
    for (const int variable : lagged_) {
      const Expr whole = system_.symbol(cell::value, variable) + solution(variable);
      if (positive_.contains(variable))
        mark = select(graph_.make(Op::less, whole, stepped(variable)),
                      graph_.constant(Unfinished::only_halved), mark);
    }
    return graph_.make(Op::max, system_.symbol(cell::unfinished), mark);
  }

  PeriodFormulas step() const {
    Exprs parts = negated(system_.residuals);
    for (const PeriodFormulas::Entry& entry : matrix_) parts.push_back(entry.value);
    parts = substitute(parts, graph_, [&](Symbol symbol) -> Expr {
      const auto place = std::find(led_.begin(), led_.end(), symbol.index);
      if (symbol.kind != cell::value || symbol.shift != 1 || place == led_.end()) return {};
      return moved(symbol.index, 1,
                   system_.symbol(cell::damping) *
                       system_.symbol(cell::intercept, static_cast<int>(place - led_.begin()), 1));
    });
    PeriodFormulas period{matrix_, {Exprs(parts.begin(), parts.begin() + size_)}};
    for (std::size_t entry = 0; entry < matrix_.size(); ++entry)
      period.matrix[entry].value = parts[size_ + entry];
    for (int variable = 0; variable < size_; ++variable)
      period.results.push_back(change(
          {cell::value, variable},
          select(system_.symbol(cell::moving), stepped(variable), system_.symbol(cell::value, variable))));
    period.results.push_back(change({cell::unfinished}, unfinished_after_step()));
    return period;
  }

  // With this period's endogenous variables held.
  Exprs tangents_of(const Exprs& functions, bool with_inputs) const {
    return differentiate(functions, [&](Symbol symbol) -> Expr {
      if (symbol.kind == cell::input && with_inputs) return system_.symbol(cell::input_tangent, symbol.index);
      const bool moves = symbol.kind == cell::value && (symbol.shift != 0 || symbol.index >= size_);
      return moves ? system_.symbol(cell::tangent, symbol.index, symbol.shift) : Expr{};
    });
  }

  PeriodFormulas respond_to(const Exprs& errors, bool with_inputs) const {
    PeriodFormulas period{matrix_, {tangents_of(system_.residuals, with_inputs)}};
    for (int index = 0; index < size_; ++index) {
      period.right_sides[0][index] = -(period.right_sides[0][index] + errors[index]);
      period.results.push_back(change({cell::tangent, index}, solution(index)));
    }
    return period;
  }

  void add_objective(ModelFormulas& formulas) {
    Expr weighted = zero_;
    formulas[Routine::combine_sums].results = {{{cell::objective}, system_.objective[0]}};
    for (int index = 0; index < std::ssize(system_.terms); ++index) {
      formulas[Routine::add_to_sums].results.push_back(
          {{cell::sum, index}, system_.symbol(cell::sum, index) + system_.terms[index]});
      formulas[Routine::combine_sums].results.push_back(
          {{cell::weight, index}, partial_derivative(system_.objective[0], {cell::sum, index})});
      weighted = weighted + system_.symbol(cell::weight, index) * system_.terms[index];
    }
    PeriodFormulas& period = formulas[Routine::respond_backwards] = {matrix_, {{}}, true};
    Exprs& side = period.right_sides[0];
    for (int variable = 0; variable < size_; ++variable)
      side.push_back(-partial_derivative(weighted, {cell::value, variable}));
    const auto priced = [&](int variable, int shift) {
      Expr sum = zero_;
      for (const auto& [equation, partial] : column_of(variable, shift))
        sum = sum + partial * solution(equation);
      return sum;
    };
    for (const auto& [variables, part, shift] :
         {std::tuple(&lagged_, cell::to_past, -1), std::tuple(&led_, cell::to_future, 1)}) {
      for (int place = 0; place < std::ssize(*variables); ++place) {
        const int variable = (*variables)[place];
        side[variable] = side[variable] - system_.symbol(part, place, -shift);
        period.results.push_back({{part, place}, priced(variable, shift)});
      }
    }
    for (int control = 0; control < system_.sizes.controls; ++control)
      period.results.push_back(
          {{cell::gradient, control},
           partial_derivative(weighted, {cell::value, size_ + control}) + priced(size_ + control, 0)});
    Expr correction = zero_;
    for (int equation = 0; equation < size_; ++equation)
      correction = correction + system_.residuals[equation] * solution(equation);
    period.results.push_back({{cell::objective}, system_.symbol(cell::objective) + correction});
  }

  const System& system_;
  Graph& graph_;
  int size_;
  Expr zero_;
  std::set<int> positive_;
  Exprs magnitudes_;
  std::map<Symbol, Column> jacobian_;
  std::map<int, std::vector<int>> in_equation_;  // this period's variables
  std::vector<int> lagged_;
  std::vector<int> led_;
  std::vector<std::pair<int, int>> slopes_;  // a led variable, and a lagged one
  std::vector<PeriodFormulas::Entry> matrix_;
};

}  // namespace

ModelFormulas write_formulas(const System& system, bool single_precision) {
  return FormulaWriter(system).write(single_precision);
}

}  // namespace episweep::codegen
