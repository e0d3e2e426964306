#include "equations/built_in_planner.hpp"

#include "emit/user_solver.hpp"
#include "equations/user_model.hpp"
#include "support/error.hpp"

namespace episweep::codegen {
namespace {

class BuiltInPlanner {
 public:
  explicit BuiltInPlanner(Study& study)
      : study_(study), usual_(study.declaration().column_count, not_a_number) {
    dynare::Companions none;
    text_ = read_user_model({declared_.name, equations_.text}, {}, none)->equations;
    for (const dynare::Step& step : file().steps) steps_[step.first_result] = step.formulas[0];
    for (std::size_t index = 0; index < file().parameters.size(); ++index) {
      const std::string& name = file().declared[dynare::kind::parameter][index].name;
      const Parameter* parameter = declared_.find_parameter(name);
      const Output* outcome = find_output(declared_.outcomes, name);
      if (parameter == nullptr && outcome == nullptr) continue;
      const int result = file().parameters[index].result;
      const int column = columns_[result] = parameter != nullptr ? parameter->column : outcome->index;
      usual_[column] = steps_.at(result).node().value;
    }
  }

  void add(const std::vector<PolicyFormula>& policies) {
    ControlProblem problem = study_.searches.control_problem.value();
    Additions additions{.to_formula = [this](Expr in_file) { return from_file(in_file); },
                        .controls = static_cast<int>(problem.choices.size()),
                        .horizon_column = declared_.horizon().column};
    const std::vector<dynare::Declared>& exogenous = file().declared[dynare::kind::exogenous];
    for (int index = 0; index < std::ssize(exogenous); ++index) {
      additions.exogenous_order.push_back(index);
      const auto policy = std::ranges::find(policies, exogenous[index].name, &PolicyFormula::name);
      if (policy != policies.end()) additions.exogenous[index] = in_periods(policy->formula);
    }
    problem.objective = with_variables(problem.objective);
    for (Exprs* formulas : {&problem.lowest, &problem.gaps}) {
      for (Expr& formula : *formulas) formula = with_variables(formula);
    }
    const Expr first_period = formulas_.column(equations_.first_period_column) + delay();
    for (ControlProblem::Choice& choice : problem.choices) {
      choice.first_period = graph_.make(Op::max, choice.first_period + delay(), first_period);
      choice.last_period = choice.last_period + delay();
    }
    problem.learnt_in = problem.learnt_in + delay();
    additions.problem = problem;
    CanonicalForm form = make_canonical(file(), formulas_, additions);
    std::vector<double> inputs;
    for (const auto& [formula, meaning] : form.inputs) {
      formulas_.outcomes[study_.searches.planner.input_columns.emplace_back(study_.add_column())] = formula;
      inputs.push_back(evaluate(formula, [&](int column) { return usual_[column]; }));
    }
    form.system.name = declared_.name + "'s search";
    form.system.usual_periods = file().periods.value();
    form.system.usual = conditions_of(form, inputs, usual_);
    study_.searches.planner.solver = UserSolver::for_system(form.system.pack());
  }

 private:
  const dynare::ModFile& file() const { return text_->parsed; }
  // The text's periods count from 1, and are this far ahead of the model's time.
  Expr delay() const { return graph_.constant(1 - declared_.first_time); }

  Expr from_file(Expr in_file) const {
    return substitute(in_file, graph_, [&](Symbol symbol) {
      const int result =
          symbol.kind == dynare::kind::parameter ? file().parameters[symbol.index].result : symbol.index;
      return columns_.contains(result) ? formulas_.column(columns_.at(result)) : from_file(steps_.at(result));
    });
  }

  Expr in_periods(Expr formula) const {
    return rewrite({&formula, 1}, graph_, [&](Expr part, const std::array<Expr, 3>& operands) -> Expr {
      if (part == formulas_.time()) return part - delay();
      return part.node().op == Op::at ? graph_.make(Op::at, operands[0], operands[1] + delay()) : Expr{};
    })[0];
  }

  // The text's paths are its variables, and then its exogenous ones.
  Expr variable(const std::string& name, int shift) const {
    int place = 0;
    for (const int kind : {dynare::kind::endogenous, dynare::kind::exogenous}) {
      for (const dynare::Declared& declared : file().declared.at(kind)) {
        if (declared.name == name) return graph_.symbol({symbol_kind::path, place, shift}, true);
        ++place;
      }
    }
    fail("{}'s equations have no variable {}", declared_.name, name);
  }

  Expr with_variables(Expr formula) const {
    const auto variables = [this](const std::string& name, int shift) { return variable(name, shift); };
    return in_periods(substitute(formula, graph_, [&](Symbol symbol) -> Expr {
      if (symbol.kind == symbol_kind::path) return equations_.write_path(study_, variables, symbol.index);
      const auto outcome = std::ranges::find(declared_.outcomes, symbol.index, &Output::index);
      if (symbol.kind != symbol_kind::column || outcome == declared_.outcomes.end()) return {};
      const Expr written = equations_.write_outcome(study_, variables, symbol.index);
      if (written.graph == nullptr && !outcome->is(Output::of_inputs))
        refuse(study_.searches.control_problem->where,
               "{} has no gradient in the controls. Write it with the paths, or choose parameters",
               outcome->name);
      return written;
    }));
  }

  Study& study_;
  const Declaration& declared_ = study_.declaration();
  const ControlledEquations& equations_ = study_.spec().solver.controlled.value();
  Formulas& formulas_ = study_.formulas;
  Graph& graph_ = *formulas_.graph;
  std::shared_ptr<const ModelFile> text_;
  std::map<int, Expr> steps_;   // the text's formulas, by their results
  std::map<int, int> columns_;  // the model's, by the results that stand for them
  std::vector<double> usual_;   // the text's values, by column
};

}  // namespace

void add_built_in_planner(Study& study, const std::vector<PolicyFormula>& policies) {
  BuiltInPlanner(study).add(policies);
}

}  // namespace episweep::codegen
