// Counts what a no-policy equilibrium of the standard box costs, by running the solver on numbers that keep a
// tally.
#include <fmt/format.h>

#include <cmath>

#include "numbers/primitives.hpp"

namespace episweep::kernels {

struct Tally {
  double arithmetic = 0;   // additions and multiplications
  double comparisons = 0;  // with abs, min, max and selects
  double divisions = 0;
  double roots = 0;
  double logarithms = 0;  // with exponentials
};

template <class T>
struct Counted {
  static inline Tally tally;
  T value;

  Counted() = default;
  explicit Counted(T number) : value(number) {}
  static Counted count(double Tally::*kind, T result) {
    ++(tally.*kind);
    return Counted(result);
  }

  friend Counted operator+(Counted a, Counted b) { return count(&Tally::arithmetic, a.value + b.value); }
  friend Counted operator-(Counted a, Counted b) { return count(&Tally::arithmetic, a.value - b.value); }
  friend Counted operator*(Counted a, Counted b) { return count(&Tally::arithmetic, a.value * b.value); }
  friend Counted operator/(Counted a, Counted b) { return count(&Tally::divisions, a.value / b.value); }
  friend bool operator<(Counted a, Counted b) { return count(&Tally::comparisons, a.value).value < b.value; }
  friend bool operator<=(Counted a, Counted b) {
    return count(&Tally::comparisons, a.value).value <= b.value;
  }
  friend bool operator==(Counted a, Counted b) {
    return count(&Tally::comparisons, a.value).value == b.value;
  }
};

template <class T>
struct Primitives<Counted<T>> : Primitives<T> {
  using Vector = Counted<T>;
  using Narrow = Counted<float>;

  static Vector load(const T* from) { return Vector(*from); }
  static void store(T* to, Vector x) { *to = x.value; }
  static Vector select(bool flag, Vector yes, Vector no) {
    return Vector::count(&Tally::comparisons, flag ? yes.value : no.value);
  }
  static Vector abs(Vector x) { return Vector::count(&Tally::comparisons, std::fabs(x.value)); }
  static Vector max(Vector a, Vector b) { return b < a ? a : b; }
  static Vector min(Vector a, Vector b) { return a < b ? a : b; }
  static Vector log(Vector x) { return Vector::count(&Tally::logarithms, std::log(x.value)); }
  static Vector rough_inverse(Vector x) { return Vector(1) / x; }
  static Vector exp(Vector x) { return Vector::count(&Tally::logarithms, std::exp(x.value)); }
  static void root(Vector x, Vector& value, Vector& inverse) {
    value = Vector::count(&Tally::roots, std::sqrt(x.value));
    inverse = Vector(1 / value.value);
  }
};

}  // namespace episweep::kernels

#include "models/sir_macro/stages.hpp"
#include "run/sweep_layout.hpp"
#include "sweep/sweep_file.hpp"

namespace episweep {
namespace {

using kernels::Counted;

template <class T>
void count_solves(const char* precision) {
  using Number = kernels::Pack<Counted<T>>;
  using Stage = kernels::sir_macro::NoPolicy;
  constexpr int count = 1024;
  const Sweep sweep = load_sweep(Path(EPISWEEP_SOURCE) / "sweeps/box.toml");
  const Setup setup = set_up(sweep);
  const Problem problem = setup.problem({{kernels::common_column::iterations}});
  Batch batch;
  batch.reset(problem, 0, count);
  sweep.design.fill(batch);
  Buffer work;
  const kernels::BatchView view = batch.view(work.reserve(batch.capacity() * problem.widths.work));
  problem.solvers.on(CpuTarget::scalar, false).prepare(view);
  std::vector<Number> scratch(Stage::scratch_size<Number>(problem.shape.longest_periods));
  Counted<double>::tally = Counted<float>::tally = {};
  double passes = 0;
  for (int scenario = 0; scenario < count; ++scenario) {
    Stage::advance(kernels::Lanes<Number>(view, scenario, 1), kernels::Scratch<Number>{scratch.data()},
                   {0, 0});
    passes += batch.value(kernels::common_column::iterations, scenario);
  }
  fmt::print("{} precision, {:.2f} forward passes\n", precision, passes / count);
  for (const auto& [name, tally] :
       {std::pair("float64", Counted<double>::tally), std::pair("float32", Counted<float>::tally)}) {
    fmt::print(
        "  {}: {:.0f} additions and multiplications, {:.0f} comparisons and selects, {:.0f} divisions, "
        "{:.0f} roots, {:.0f} logarithms\n",
        name, tally.arithmetic / count, tally.comparisons / count, tally.divisions / count,
        tally.roots / count, tally.logarithms / count);
  }
}

}  // namespace
}  // namespace episweep

int main() {
  episweep::count_solves<double>("double");
  episweep::count_solves<float>("single");
}
