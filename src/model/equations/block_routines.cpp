#include "equations/block_routines.hpp"

#include <algorithm>
#include <boost/dynamic_bitset.hpp>
#include <map>

#include "equations/blocks.hpp"
#include "equations/control_routines.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"

namespace episweep::codegen {
namespace {

using Column = std::map<int, Expr>;  // of a Jacobian, by equation

// Within a block, equations and unknowns count from 0. Write its equations as f(y[t - 1], y[t], y[t + 1]) =
// 0, with the Jacobians A, B and C in those three. If the next period's Newton step follows the rule
//     d[t + 1] = intercept + slope d[t],
// then this period's solves (B + C slope) d[t] = -f - C intercept - A d[t - 1], which is a rule of that form.
class BlockWriter {
 public:
  BlockWriter(const ModelTraits& model, BlockFormulas& formulas)
      : model_(model),
        system_(model.system),
        formulas_(formulas),
        graph_(*system_.graph),
        first_(formulas.block.first),
        size_(formulas.block.size),
        zero_(graph_.constant(0)) {
    for (const int equation : formulas.equations) residuals_.push_back(system_.residuals[equation]);
    formulas.magnitudes = magnitudes_of(residuals_);
    find_jacobian();
    find_slopes();
    assemble_matrix();
  }

  void write(Sizes& sizes) {
    sizes.lagged = std::max(sizes.lagged, static_cast<int>(lagged_.size()));
    sizes.led = std::max(sizes.led, formulas_.block.led = static_cast<int>(led_.size()));
    sizes.slopes = std::max(sizes.slopes, formulas_.block.slopes = static_cast<int>(slopes_.size()));
    sizes.sloped_blocks += slopes_.empty() ? 0 : 1;
    for (const Expr residual : residuals_)
      formulas_.residuals.push_back(unless_past(system_, residual, zero_));
    add_errors();
    if (system_.sizes.differentiates != 0)
      formulas_[Routine::respond] = respond_to(Exprs(size_, zero_), true);
    if (system_.sizes.plans())
      write_control_routines(system_, {jacobian_, lagged_, led_, slopes_, matrix_}, formulas_, sizes);
    formulas_[Routine::respond].needs_regular_matrix = true;
    if (formulas_.block.is_explicit()) {
      formulas_[Routine::assign] = assign();
      if (!led_.empty()) formulas_[Routine::find_growth] = find_growth();
      formulas_[Routine::measure] = formulas_[Routine::measure_loosely] = formulas_[Routine::find_terms] = {};
      return;
    }
    formulas_.linear_step = respond_to(residuals_, false);
    formulas_[Routine::march] = march();
    formulas_[Routine::eliminate] = eliminate();
    formulas_[Routine::step] = step();
    if (model_.has_kinks) formulas_[Routine::plain_step] = plain_step();
  }

 private:
  bool is_in_block(Symbol symbol) const {
    return symbol.kind == cell::value && symbol.index >= first_ && symbol.index < first_ + size_;
  }
  Expr value_of(int variable, int shift = 0) const { return system_.symbol(cell::value, variable, shift); }
  Expr solution(int variable, int side = 0) const {
    return graph_.symbol({solution_kind, variable - first_, side}, true);
  }
  const Column& column_of(int variable, int shift) { return jacobian_[{cell::value, variable, shift}]; }

  void find_jacobian() {
    for (int equation = 0; equation < size_; ++equation) {
      for (const Symbol& symbol : symbols_in(residuals_[equation])) {
        if (symbol.kind != cell::value) continue;
        const Expr partial = partial_derivative(residuals_[equation], symbol, AtZero::flat);
        if (partial.is(0)) continue;
        jacobian_[symbol][equation] = partial;
        if (symbol.index < system_.sizes.variables) formulas_.partials.push_back({equation, symbol, partial});
      }
    }
    for (const auto& [symbol, column] : jacobian_) {
      if (is_in_block(symbol) && symbol.shift != 0)
        (symbol.shift < 0 ? lagged_ : led_).push_back(symbol.index);
    }
  }

  // Finds which of the lagged variables each led one can depend on, however far the future reaches. A
  // variable depends on all that its own equation has.
  void find_slopes() {
    if (led_.empty() || lagged_.empty()) return;
    using Variables = boost::dynamic_bitset<>;
    const std::vector<int> equation_of = match_equations(residuals_, first_);
    std::vector<Variables> depends(size_, Variables(size_));  // by equation, on these lagged variables
    const auto on = [&](std::size_t unknown) -> const Variables& {
      return depends[std::max(0, equation_of[unknown])];
    };
    const auto reached_by = [&](Symbol symbol) {
      Variables reached(size_);
      if (symbol.shift < 0) return reached.set(symbol.index - first_);
      const Variables& direct = on(symbol.index - first_);
      for (std::size_t state = direct.find_first(); symbol.shift > 0 && state != Variables::npos;
           state = direct.find_next(state))
        reached |= on(state);
      return symbol.shift > 0 ? reached : direct;
    };
    for (bool grew = true; std::exchange(grew, false);) {
      for (const auto& [symbol, column] : jacobian_) {
        if (!is_in_block(symbol)) continue;
        const Variables more = reached_by(symbol);
        for (const auto& [equation, partial] : column) {
          grew = grew || !more.is_subset_of(depends[equation]);
          depends[equation] |= more;
        }
      }
      slopes_.clear();
      for (const int led : led_) {
        std::ranges::for_each(lagged_, [&](int lagged) {
          if (on(led - first_).test(lagged - first_)) slopes_.emplace_back(led, lagged);
        });
      }
      if (slopes_.size() > limits::model_slopes)
        refuse(system_.name,
               "{} variables with leads and {} with lags all depend on each other. That makes too many "
               "pairs, of "
               "which the limit is {}",
               led_.size(), lagged_.size(), with_commas(limits::model_slopes));
    }
  }

  void assemble_matrix() {
    std::map<std::pair<int, int>, Expr> entries;
    for (int unknown = 0; unknown < size_; ++unknown) {
      for (const auto& [equation, partial] : column_of(first_ + unknown, 0))
        entries[{equation, unknown}] = partial;
    }
    for (const auto& [place, value] : entries) present_.push_back({place.first, place.second, value});
    for (int slope = 0; slope < std::ssize(slopes_); ++slope) {
      const auto [led, lagged] = slopes_[slope];
      for (const auto& [equation, partial] : column_of(led, 1)) {
        Expr& entry = entries.try_emplace({equation, lagged - first_}, zero_).first->second;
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
  void add_errors() const {
    // Near the smallest number that there is, digits are lost.
    const Expr smallest = graph_.constant(model_.single_precision ? 1e-30 : 1e-290);

    Exprs reaches(size_, zero_);
    for (const auto& [equation, symbol, partial] : formulas_.partials)
      reaches[equation] =
          reaches[equation] + graph_.make(Op::abs, partial) * system_.symbol(cell::size, symbol.index);
    Exprs strict;
    for (int equation = 0; equation < size_; ++equation) {
      const Expr size = graph_.make(Op::abs, formulas_.residuals[equation]);
      const Expr terms = formulas_.magnitudes[equation] + smallest;
      // An infinite slope excuses nothing.
      const Expr reach = select(graph_.make(Op::less, reaches[equation], graph_.constant(kernels::infinity)),
                                reaches[equation], zero_);
      const Expr largest_terms = system_.symbol(cell::terms, equation);
      strict.push_back(graph_.make(Op::divide, size, terms));
      formulas_.scales.push_back(terms + reach);
      formulas_.errors.push_back(
          graph_.make(Op::divide, size, terms + system_.symbol(cell::rounding) * largest_terms));
      formulas_[Routine::find_terms].results.push_back(
          {{cell::terms, equation},
           select(graph_.make(Op::less, terms, graph_.constant(kernels::infinity)),
                  graph_.make(Op::max, largest_terms, terms), largest_terms)});
    }
    for (const auto& [routine, errors] :
         {std::pair(Routine::measure, strict), std::pair(Routine::measure_loosely, formulas_.errors)})
      formulas_[routine].results = {
          {{cell::error}, graph_.make(Op::max, largest(errors), system_.symbol(cell::error))}};
  }

  PeriodFormulas::Result note_singularity(Expr is_singular) const {
    using kernels::perfect_foresight::Singular;
    const Expr so_far = system_.symbol(cell::singular);
    const Expr mark = select(system_.symbol(cell::moving), graph_.constant(Singular::singular_in_step),
                             graph_.constant(Singular::singular_at_rest));
    return {{cell::singular}, select(is_singular, graph_.make(Op::max, so_far, mark), so_far)};
  }
  Expr singularity() const { return graph_.symbol({singularity_kind}, true); }

  // Each equation is linear in its variable, so it holds to rounding if all is finite. One that says nothing
  // leaves its variable at the terminal value.
  PeriodFormulas assign() {
    PeriodFormulas period;
    Exprs found;
    Expr total = zero_;
    Expr is_singular = zero_;
    for (int unknown = 0; unknown < size_; ++unknown) {
      const int variable = first_ + unknown;
      const Exprs known = substitute(
          Exprs{column_of(variable, 0).at(unknown),
                at_zero({&residuals_[unknown], 1}, {cell::value, variable})[0]},
          graph_, [&](Symbol symbol) {
            return is_in_block(symbol) && symbol.shift == 0 ? found.at(symbol.index - first_) : Expr{};
          });
      const Expr undetermined = select(known[1], graph_.constant(kernels::not_a_number),
                                       system_.symbol(cell::input, system_.sizes.variables + variable));
      const Expr value = select(known[0], -known[1] / known[0], undetermined);
      period.results.push_back(change(system_, {cell::value, variable}, found.emplace_back(value)));
      total = total + value + (known[0].is_constant() ? zero_ : known[0]);
      is_singular = select(known[0], is_singular, graph_.constant(1));
    }
    period.results.push_back(note_singularity(is_singular));
    const Expr error = unless_past(system_, graph_.make(Op::subtract, total, total), zero_);
    period.results.push_back({{cell::error}, system_.symbol(cell::error) + error});
    return period;
  }

  // Each variable follows from those before it, so the block's roots are those of its equations one by one.
  PeriodFormulas find_growth() {
    Exprs factors{zero_};
    for (const int variable : led_) {
      const Column& ahead = column_of(variable, 1);
      if (const int equation = variable - first_; ahead.contains(equation))
        factors.push_back(graph_.make(Op::abs, ahead.at(equation) / column_of(variable, 0).at(equation)));
    }
    return {.results = {{{cell::growth}, largest(factors)}}};
  }

  // Returns the right side of a step, if the variables with leads move by their intercepts.
  Exprs side_with_intercepts() {
    Exprs side = negated(residuals_);
    for (int place = 0; place < std::ssize(led_); ++place) {
      for (const auto& [equation, partial] : column_of(led_[place], 1))
        side[equation] = side[equation] - partial * system_.symbol(cell::intercept, place, 1);
    }
    return side;
  }

  PeriodFormulas plain_step() {
    PeriodFormulas period{matrix_, {side_with_intercepts()}};
    Exprs& side = period.right_sides[0];
    for (const int lagged : lagged_) {
      for (const auto& [equation, partial] : column_of(lagged, -1))
        side[equation] = side[equation] - partial * system_.symbol(cell::tangent, lagged, -1);
    }
    for (int variable = first_; variable < first_ + size_; ++variable)
      period.results.push_back({{cell::tangent, variable}, unless_past(system_, solution(variable), zero_)});
    period.results.push_back(note_singularity(singularity()));
    return period;
  }

  PeriodFormulas eliminate() {
    PeriodFormulas period{matrix_, {side_with_intercepts()}};
    for (int place = 0; place < std::ssize(led_); ++place)
      period.results.push_back({{cell::intercept, place}, solution(led_[place])});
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
    const Expr value = value_of(variable, shift);
    if (!model_.positive.contains(variable)) return value + change;
    const Expr half = graph_.constant(0.5) * value;
    return select(graph_.make(Op::less, zero_, value),
                  select(graph_.make(Op::less, value + change, half), half, value + change), value + change);
  }

  // Returns whether a step all but cancels a variable, which then goes to 0. It is exact if that is its
  // value, and otherwise the next step finds it with nothing to cancel.
  Expr cancels(int variable) const {
    const Expr value = value_of(variable);
    return graph_.make(Op::less, graph_.make(Op::abs, value + solution(variable)),
                       graph_.constant(1e-5) * graph_.make(Op::abs, value));
  }

  Expr stepped(int variable) const {
    const Expr value = moved(variable, 0, solution(variable));
    return model_.positive.contains(variable) ? value : select(cancels(variable), zero_, value);
  }

  Expr unfinished_after_step() const {
    using kernels::perfect_foresight::Unfinished;
    Expr mark = zero_;
    for (const int variable : lagged_) {
      if (!model_.positive.contains(variable))
        mark = select(cancels(variable), graph_.constant(Unfinished::set_to_zero), mark);
    }
    for (const int variable : lagged_) {
      const Expr whole = value_of(variable) + solution(variable);
      if (model_.positive.contains(variable))
        mark = select(graph_.make(Op::less, whole, stepped(variable)),
                      graph_.constant(Unfinished::only_halved), mark);
    }
    return graph_.make(Op::max, system_.symbol(cell::unfinished), mark);
  }

  // Returns the system and the results with some symbols replaced.
  PeriodFormulas replaced(PeriodFormulas period, const Replace& replace) const {
    std::vector<Expr*> places;
    for (PeriodFormulas::Entry& entry : period.matrix) places.push_back(&entry.value);
    for (Expr& side : period.right_sides[0]) places.push_back(&side);
    for (PeriodFormulas::Result& result : period.results) places.push_back(&result.value);
    Exprs parts;
    for (const Expr* place : places) parts.push_back(*place);
    parts = substitute(parts, graph_, replace);
    for (std::size_t i = 0; i < parts.size(); ++i) *places[i] = parts[i];
    return period;
  }

  PeriodFormulas moving(const std::vector<PeriodFormulas::Entry>& matrix, const Replace& replace) const {
    PeriodFormulas period{matrix, {negated(residuals_)}};
    for (int variable = first_; variable < first_ + size_; ++variable)
      period.results.push_back({{cell::value, variable}, stepped(variable)});
    period = replaced(period, replace);
    for (PeriodFormulas::Result& result : period.results)
      result = change(system_, result.target,
                      select(system_.symbol(cell::moving), result.value, value_of(result.target.index)));
    return period;
  }

  PeriodFormulas march() const {
    return moving(present_, [&](Symbol symbol) -> Expr {
      if (!is_in_block(symbol) || symbol.shift < 0) return {};
      if (symbol.shift > 0) return system_.symbol(cell::terminal, symbol.index);
      return select(system_.symbol(cell::repeating), value_of(symbol.index), value_of(symbol.index, -1));
    });
  }

  PeriodFormulas step() const {
    PeriodFormulas period = moving(matrix_, [&](Symbol symbol) -> Expr {
      const auto place = std::find(led_.begin(), led_.end(), symbol.index);
      if (symbol.kind != cell::value || symbol.shift != 1 || place == led_.end()) return {};
      return moved(symbol.index, 1,
                   system_.symbol(cell::damping) *
                       system_.symbol(cell::intercept, static_cast<int>(place - led_.begin()), 1));
    });
    period.results.push_back(change(system_, {cell::unfinished}, unfinished_after_step()));
    period.results.push_back(note_singularity(singularity()));
    return period;
  }

  // Finds the block's response to the `errors`, and to its tangents in the other periods. With `to_all`, it
  // also responds to the tangents of the inputs and of all other variables.
  PeriodFormulas respond_to(const Exprs& errors, bool to_all) const {
    PeriodFormulas period{matrix_, {differentiate(residuals_, [&](Symbol symbol) -> Expr {
                            if (symbol.kind == cell::input && to_all)
                              return system_.symbol(cell::input_tangent, symbol.index);
                            const bool moves = is_in_block(symbol) ? symbol.shift != 0
                                                                   : symbol.kind == cell::value && to_all;
                            return moves ? system_.symbol(cell::tangent, symbol.index, symbol.shift) : Expr{};
                          })}};
    for (int index = 0; index < size_; ++index) {
      period.right_sides[0][index] = -(period.right_sides[0][index] + errors[index]);
      period.results.push_back(change(system_, {cell::tangent, first_ + index}, solution(first_ + index)));
    }
    return period;
  }

  const ModelTraits& model_;
  const System& system_;
  BlockFormulas& formulas_;
  Graph& graph_;
  int first_;
  int size_;
  Expr zero_;
  Exprs residuals_;
  std::map<Symbol, Column> jacobian_;
  std::vector<int> lagged_;
  std::vector<int> led_;
  std::vector<std::pair<int, int>> slopes_;     // a led variable, and a lagged one
  std::vector<PeriodFormulas::Entry> present_;  // the Jacobian in this period's variables,
  std::vector<PeriodFormulas::Entry> matrix_;   // and the same with the future eliminated
};

}  // namespace

void write_block_routines(const ModelTraits& model, BlockFormulas& formulas, Sizes& sizes) {
  BlockWriter(model, formulas).write(sizes);
}

Expr unless_past(const System& system, Expr value, Expr in_past) {
  if (system.sizes.news == 0) return value;
  return select(system.graph->make(Op::less, system.symbol(cell::time), system.symbol(cell::now)), in_past,
                value);
}

}  // namespace episweep::codegen
