#include "equations/ramsey_curvature.hpp"

#include <algorithm>
#include <map>

namespace episweep::codegen {
namespace {

using kernels::perfect_foresight::RamseyLayout;

// The conditions are the Lagrangian's first derivatives, so their slopes in the file's own variables are its
// Hessian. Each period adds its constraints, and its share of that Hessian, to the test's cells.
class CurvatureWriter {
 public:
  CurvatureWriter(System& system, const dynare::ModFile& file, const PlannersEquations& equations)
      : system_(system), file_(file), equations_(equations) {
    layout_.constraints = file.planner_constraints;
    layout_.choices = static_cast<int>(file.equations.size()) - file.planner_constraints;
  }

  void write() {
    for (int index = 0; index < layout_.constraints; ++index)
      constraints_.push_back(slopes_of(index, equations_.residuals[index]));
    for (int choice = 0; choice < layout_.choices; ++choice) read_condition(choice);
    choose_columns();
    if (layout_.columns > RamseyLayout::most_columns) return;
    write_columns();
    write_constraints();
    write_hessian();
    results_[RamseyLayout::discount] = equations_.discount;

    Exprs values;
    for (const auto& [place, value] : results_) {
      system_.curvature_cells.push_back(place);
      values.push_back(value);
    }
    system_.curvature = substitute(values, graph_, [&](Symbol symbol) {
      return symbol.kind == cell::value && symbol.index < system_.sizes.variables
                 ? system_.symbol(cell::value, system_.places[symbol.index], symbol.shift)
                 : Expr{};
    });
    system_.sizes.ramsey = layout_;
  }

 private:
  using Slopes = std::map<Symbol, Expr>;  // by one of the file's own variables, with its shift

  // An entry of the Hessian, between a variable in this period and another.
  struct Entry {
    Symbol first;
    Symbol second;
    Expr value;
  };

  static Symbol variable(int choice, int shift = 0) { return {dynare::kind::endogenous, choice, shift}; }
  Expr in_cell(int place) const { return system_.symbol(cell::ramsey, place); }
  Expr unit(Symbol of) const { return in_cell(layout_.unit(of.index)); }
  Expr size_of(Expr value) const { return graph_.make(Op::abs, value); }

  Slopes slopes_of(int equation, Expr residual) const {
    Slopes slopes;
    for (const Symbol& symbol : symbols_in(file_.equations[equation].residual)) {
      if (symbol.kind != dynare::kind::endogenous || symbol.index >= layout_.choices) continue;
      const Expr slope = partial_derivative(residual, equations_.value_of(symbol).node().symbol);
      if (!slope.is(0)) slopes[symbol] = slope;
    }
    return slopes;
  }

  // Each bound has wrapped the condition in a min or a max, whose first operand is the gap to that bound.
  void read_condition(int choice) {
    const int index = layout_.constraints + choice;
    const dynare::Equation& equation = file_.equations[index];
    Expr condition = equations_.residuals[index];
    Expr is_at_bound = zero_;
    for (Expr rest = equation.with_bound; rest != equation.residual; rest = rest.operand(1)) {
      const Expr near = in_cell(RamseyLayout::margin) * unit(variable(choice));
      is_at_bound = is_at_bound + graph_.make(Op::less_equal, size_of(condition.operand(0)), near);
      condition = condition.operand(1);
      layout_.has_bounds = 1;
    }
    is_at_bound_.push_back(is_at_bound);
    conditions_.push_back(slopes_of(index, condition));
  }

  // An entry between two periods is in the conditions of both. It is taken from the later one's, unless only
  // the earlier one's needs no further column.
  void choose_columns() {
    std::vector<std::pair<int, int>> shifts(layout_.choices);  // each variable's lowest and highest
    const auto include = [&](Symbol symbol) {
      auto& [lowest, highest] = shifts[symbol.index];
      lowest = std::min(lowest, symbol.shift);
      highest = std::max(highest, symbol.shift);
    };
    for (const Slopes& slopes : constraints_) {
      for (const auto& [symbol, slope] : slopes) include(symbol);
    }
    for (int choice = 0; choice < layout_.choices; ++choice) {
      for (const auto& [other, slope] : conditions_[choice]) {
        if (other.shift > 0 || (other.shift == 0 && other.index > choice)) continue;
        const Symbol mirrored = variable(choice, -other.shift);
        const Slopes& others = conditions_[other.index];
        const bool takes_earlier = other.shift < shifts[other.index].first &&
                                   mirrored.shift <= shifts[choice].second && others.contains(mirrored);
        entries_.push_back(takes_earlier ? Entry{variable(other.index), mirrored, others.at(mirrored)}
                                         : Entry{variable(choice), other, slope});
        include(entries_.back().second);
      }
    }
    for (int depth = 0, before = -1; before < layout_.columns; ++depth) {
      before = layout_.columns;
      for (int choice = 0; choice < layout_.choices; ++choice) {
        const int shift = shifts[choice].second - depth;
        if (shift < shifts[choice].first) continue;
        columns_[variable(choice, shift)] = layout_.columns++;
        layout_.lags += shift < 0 ? 1 : 0;
      }
    }
  }

  // A variable is held if it is past, if it is at a bound, or if it was promised. It was promised if a past
  // constraint has a lead of it, and a multiplier other than 0.
  Expr is_held(int choice) const {
    const Expr time = system_.symbol(cell::time);
    const Expr now = system_.sizes.news > 0 ? system_.symbol(cell::now) : one_;
    Expr held = is_at_bound_[choice] + graph_.make(Op::less, time, now);
    for (const Symbol& symbol : symbols_in(file_.equations[layout_.constraints + choice].residual)) {
      if (symbol.kind != dynare::kind::endogenous || symbol.index < layout_.choices || symbol.shift >= 0)
        continue;
      const Expr is_past = graph_.make(Op::less, time + graph_.constant(symbol.shift), now);
      held = held + select(equations_.value_of(symbol), is_past, zero_);
    }
    return held;
  }

  void write_columns() {
    for (const auto& [symbol, column] : columns_) {
      if (symbol.shift == 0) results_[layout_.is_free(column)] = select(is_held(symbol.index), zero_, one_);
      if (column >= layout_.choices)
        results_[layout_.earlier_column(column - layout_.choices)] =
            graph_.constant(columns_.at(variable(symbol.index, symbol.shift + 1)));
    }
  }

  void write_constraints() {
    for (int index = 0; index < layout_.constraints; ++index) {
      for (const auto& [symbol, slope] : constraints_[index])
        results_[layout_.row(index) + columns_.at(symbol)] = slope * unit(symbol);
      results_[layout_.row(index) + layout_.columns] = one_;
    }
  }

  void add_to_hessian(Symbol first, Symbol second, Expr amount) {
    const int place = layout_.hessian(columns_.at(first), columns_.at(second));
    Expr& sum = results_.try_emplace(place, in_cell(place)).first->second;
    sum = sum + amount;
  }

  // The diagonal gains a margin for each entry's error, and a floor for the entries that are only rounding.
  void write_hessian() {
    constexpr double floor_share = 1e-3;
    Exprs values{zero_};
    for (const Entry& entry : entries_) values.push_back(entry.value);
    const Exprs magnitudes = magnitudes_of(values);
    const Expr margin = in_cell(RamseyLayout::margin);
    Expr period_terms = zero_;
    for (std::size_t index = 0; index < entries_.size(); ++index) {
      const auto& [first, second, value] = entries_[index];
      // At a bound the curvature does not count, and may be infinite.
      const Expr is_idle =
          is_at_bound_[first.index] + (second.shift == 0 ? is_at_bound_[second.index] : zero_);
      const Expr magnitude = select(is_idle, zero_, magnitudes[index + 1]);
      const Expr units = unit(first) * unit(second);
      add_to_hessian(first, second, in_cell(RamseyLayout::sign) * units * select(is_idle, zero_, value));
      add_to_hessian(first, first, margin * units * magnitude);
      if (second != first) add_to_hessian(second, second, margin * units * magnitude);
      period_terms =
          period_terms + magnitude * size_of(equations_.value_of(first) * equations_.value_of(second));
    }
    results_[RamseyLayout::period_terms] = period_terms;
    const Expr least = graph_.constant(floor_share) * margin * in_cell(RamseyLayout::largest_terms);
    for (int choice = 0; choice < layout_.choices; ++choice)
      add_to_hessian(variable(choice), variable(choice), least);
  }

  System& system_;
  const dynare::ModFile& file_;
  const PlannersEquations& equations_;
  Graph& graph_ = *system_.graph;
  Expr zero_ = graph_.constant(0);
  Expr one_ = graph_.constant(1);
  RamseyLayout layout_{};
  std::vector<Slopes> constraints_;
  std::vector<Slopes> conditions_;  // by choice, as the next is
  Exprs is_at_bound_;
  std::vector<Entry> entries_;
  std::map<Symbol, int> columns_;
  std::map<int, Expr> results_;  // by cell
};

}  // namespace

void add_ramsey_curvature(System& system, const dynare::ModFile& file, const PlannersEquations& equations) {
  CurvatureWriter(system, file, equations).write();
}

}  // namespace episweep::codegen
