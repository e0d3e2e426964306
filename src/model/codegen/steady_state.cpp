#include "codegen/steady_state.hpp"

#include <numeric>

#include "codegen/dense_solver.hpp"
#include "codegen/routines.hpp"

namespace episweep::codegen {
namespace {

using Vector = std::vector<double>;

// The static equations, compiled once.
struct StaticModel {
  struct Partial {
    int equation;
    Symbol by;  // an unknown, or a given value by its place among those
  };

  int size = 0;
  std::vector<int> places;  // of the unknowns in the order of elimination, which has the stocks last
  Program errors;           // the residuals, and then the same scaled
  Program slopes;
  std::vector<Partial> partials;
};

// For one thread.
class SteadySolver {
 public:
  explicit SteadySolver(const StaticModel& model)
      : model_(model),
        size_(model.size),
        errors_(model.errors.make_registers()),
        slopes_(model.slopes.make_registers()),
        solver_(size_, 1e-11) {}

  // Newton's method, or failing that Levenberg and Marquardt's, which comes from further away.
  Vector solve(const Vector& guess, const Vector& given) {
    for (const bool is_damped : {false, true}) {
      Vector point = guess;
      if (descend(point, given, is_damped)) return point;
    }
    return Vector(size_, not_a_number);  // NOLINT(modernize-return-braced-init-list)
  }

  // What can move freely moves as its guess does.
  Vector differentiate(const Vector& point, const Vector& given, Vector change, const Vector& given_change) {
    linearise(point, given);
    for (std::size_t i = 0; i < model_.partials.size(); ++i) {
      const auto& [equation, by] = model_.partials[i];
      const double own = (by.kind == unknown_kind ? change : given_change)[by.index];
      if (own != 0) solver_.at(equation, size_) -= model_.slopes.result(slopes_.data(), i) * own;
    }
    solver_.solve();
    for (int i = 0; i < size_; ++i) change[i] += solver_.solution(model_.places[i], 0);
    return change;
  }

 private:
  static void run(const Program& program, Vector& registers, const Vector& point, const Vector& given) {
    for (std::size_t i = 0; i < program.symbols().size(); ++i) {
      const Symbol& symbol = program.symbols()[i];
      registers[i] = (symbol.kind == unknown_kind ? point : given)[symbol.index];
    }
    program.run(registers.data());
  }

  double residual(int equation) const { return model_.errors.result(errors_.data(), equation); }

  // The sum of squares.
  double measure(const Vector& point, const Vector& given) {
    run(model_.errors, errors_, point, given);
    double sum = 0;
    for (int equation = 0; equation < size_; ++equation) sum += residual(equation) * residual(equation);
    return sum;
  }

  bool is_within(double tolerance) const {
    for (int equation = 0; equation < size_; ++equation) {
      if (!(residual(size_ + equation) <= tolerance)) return false;
    }
    return true;
  }

  void linearise(const Vector& point, const Vector& given) {
    run(model_.slopes, slopes_, point, given);
    solver_.set_sides(1);
    for (std::size_t i = 0; i < model_.partials.size(); ++i) {
      const auto& [equation, by] = model_.partials[i];
      if (by.kind == unknown_kind)
        solver_.at(equation, model_.places[by.index]) = model_.slopes.result(slopes_.data(), i);
    }
  }

  // From J d = -f to (J'J + damping diag(J'J)) d = -J'f.
  void damp(double damping) {
    DenseSolver plain = solver_;
    solver_.set_sides(1);
    for (int equation = 0; equation < size_; ++equation) {
      for (int row = 0; row < size_; ++row) {
        const double weight = plain.at(equation, row);
        for (int column = 0; weight != 0 && column <= size_; ++column)
          solver_.at(row, column) += weight * plain.at(equation, column) * (row == column ? 1 + damping : 1);
      }
    }
  }

  // From the point that was last measured.
  Vector find_step(const Vector& point, const Vector& given, double damping) {
    linearise(point, given);
    for (int equation = 0; equation < size_; ++equation) solver_.at(equation, size_) = -residual(equation);
    if (damping > 0) damp(damping);
    solver_.solve();
    Vector step;
    for (const int place : model_.places) step.push_back(solver_.solution(place, 0));
    return step;
  }

  bool descend(Vector& point, const Vector& given, bool is_damped) {
    constexpr double aim = 1e-14;
    constexpr double enough = 1e-10;
    constexpr int most_halvings = 20;
    double damping = is_damped ? 1 : 0;
    double squares = measure(point, given);
    for (int taken = 0; taken < (is_damped ? 500 : 100) && std::isfinite(squares) && !is_within(aim);
         ++taken) {
      const bool is_close = is_within(enough);
      const Vector step = find_step(point, given, damping < 1e-9 ? 0 : damping);
      Vector trial = point;
      int halvings = 0;
      for (; halvings < most_halvings; ++halvings) {
        for (int i = 0; i < size_; ++i) trial[i] = point[i] + std::ldexp(step[i], -halvings);
        // Near the end, the largest equation's rounding hides the others' progress.
        const double found = measure(trial, given);
        if (found < squares || is_within(enough)) break;
      }
      damping *= halvings == 0 ? 0.3 : 4;
      if (halvings < most_halvings) point = trial;
      squares = measure(point, given);
      if (is_close || (halvings == most_halvings && (!is_damped || damping > 1e6))) break;
    }
    return is_within(enough);
  }

  const StaticModel& model_;
  int size_;
  Vector errors_;
  Vector slopes_;
  DenseSolver solver_;
};

class SteadyState final : public Procedure {
 public:
  SteadyState(std::shared_ptr<const StaticModel> model, std::size_t given_count, bool is_tangent)
      : model_(std::move(model)), given_count_(given_count), is_tangent_(is_tangent) {}

  void run(std::span<const Program::Input> reads, std::span<double* const> writes,
           std::size_t count) const override {
    SteadySolver solver(*model_);
    const std::size_t size = model_->size;
    for (std::size_t scenario = 0; scenario < count; ++scenario) {
      auto next = reads.begin();
      const auto take = [&](std::size_t columns) {
        Vector values(columns);
        for (double& value : values) value = next->values[scenario * next->stride], ++next;
        return values;
      };
      const Vector guess = take(size);
      const Vector given = take(given_count_);
      Vector results = is_tangent_ ? take(size) : solver.solve(guess, given);
      if (is_tangent_) {
        const Vector guess_change = take(size);
        results = solver.differentiate(results, given, guess_change, take(given_count_));
      }
      for (std::size_t i = 0; i < size; ++i) writes[i][scenario] = results[i];
    }
  }

  std::shared_ptr<const Procedure> tangent() const override {
    return std::make_shared<const SteadyState>(model_, given_count_, true);
  }

 private:
  std::shared_ptr<const StaticModel> model_;
  std::size_t given_count_;
  bool is_tangent_;
};

}  // namespace

Assignment steady_state_assignment(const Exprs& equations, const std::vector<bool>& stocks,
                                   const std::vector<int>& guesses, const std::vector<int>& solution) {
  Assignment assignment{guesses, solution};
  Graph graph;
  Exprs errors = substitute(equations, graph, [&](Symbol symbol) {
    if (symbol.kind == unknown_kind) return graph.symbol(symbol, true);
    assignment.reads.push_back(symbol.index);
    return graph.symbol(
        {symbol_kind::column, static_cast<int>(assignment.reads.size() - guesses.size()) - 1});
  });
  const auto model = std::make_shared<StaticModel>(
      StaticModel{static_cast<int>(equations.size()), std::vector<int>(equations.size())});
  int place = 0;
  for (const bool is_stock : {false, true}) {
    for (int i = 0; i < model->size; ++i) {
      if (stocks[i] == is_stock) model->places[i] = place++;
    }
  }
  Exprs slopes;
  for (int equation = 0; equation < model->size; ++equation) {
    for (const Symbol& by : symbols_in(errors[equation])) {
      model->partials.push_back({equation, by});
      slopes.push_back(partial_derivative(errors[equation], by));
    }
  }
  for (const Expr scaled : scaled_errors(errors, false)) errors.push_back(scaled);
  model->errors = Program(errors);
  model->slopes = Program(slopes);
  assignment.procedure =
      std::make_shared<const SteadyState>(model, assignment.reads.size() - guesses.size(), false);
  return assignment;
}

}  // namespace episweep::codegen
