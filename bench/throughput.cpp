// Scenarios a second on one thread, from design to results in memory. Compare rows of one run as ratios.
#include <benchmark/benchmark.h>

#include <cmath>

#include "backend/make_workers.hpp"
#include "backend/processor.hpp"
#include "engine/engine.hpp"
#include "odeint_sair.hpp"
#include "reference/sir_macro_reference.hpp"
#include "run/sweep_layout.hpp"
#include "sweep/sweep_file.hpp"

namespace episweep {
namespace {

struct Case {
  std::string name;
  std::string sweep;
  std::uint64_t count;
  Names settings;
};

void time_sweep(benchmark::State& state, const Case& timed, const std::string& backend) {
  const Sweep sweep = load_sweep(Path(EPISWEEP_SOURCE) / "sweeps" / (timed.sweep + ".toml"), timed.settings);
  const Setup setup = set_up(sweep);
  Layout layout = lay_out(sweep, setup);
  const Problem problem = setup.problem(bind_variables(layout, *sweep.study));
  Engine engine(make_workers(backend, {.threads = 1}));
  const std::uint64_t count = std::min(timed.count, sweep.design.size());
  while (state.KeepRunning()) engine.run(problem, sweep.design, {count});
  state.SetItemsProcessed(static_cast<std::int64_t>(state.iterations() * count));
}

void time_dense_method(benchmark::State& state) {
  while (state.KeepRunning()) benchmark::DoNotOptimize(reference::solve({}));
  state.SetItemsProcessed(state.iterations());
}

std::vector<double> sair_transmissions() {
  std::vector<double> values(4096);
  for (std::size_t i = 0; i < values.size(); ++i)
    values[i] = 0.15 + 0.45 * std::fmod(0.618034 * static_cast<double>(i), 1);
  return values;
}

// The largest relative error in the peak, the final size and deaths, against a far tighter solution.
template <class Outcomes>
double largest_sair_error(Outcomes outcomes_of) {
  const std::vector<double> transmissions = sair_transmissions();
  double largest = 0;
  for (std::size_t i = 0; i < transmissions.size(); i += 64) {
    const SairOutcomes exact = solve_sair_with_odeint(transmissions[i], 1e-13);
    const SairOutcomes found = outcomes_of(i, transmissions[i]);
    for (const auto member :
         {&SairOutcomes::peak_infected, &SairOutcomes::never_infected, &SairOutcomes::deaths})
      largest = std::max(largest, std::fabs(found.*member / exact.*member - 1));
  }
  return largest;
}

Results solve_sair(const std::string& backend) {
  return solve("sair", {{"transmission", sair_transmissions()}, {"beds", "none"}},
               {{.backend = backend, .threads = 1}});
}

double own_sair_error(const std::string& backend) {
  const Results results = solve_sair(backend);
  return largest_sair_error([&](std::size_t i, double /*transmission*/) {
    return SairOutcomes{results["peak_infected"][i], results["never_infected"][i], results["deaths"][i]};
  });
}

void time_own_sair(benchmark::State& state, const std::string& backend) {
  while (state.KeepRunning()) benchmark::DoNotOptimize(solve_sair(backend));
  state.SetItemsProcessed(state.iterations() * std::ssize(sair_transmissions()));
  state.counters["error"] = own_sair_error(backend);
}

// At the loosest tolerance that is as accurate as the cpu back end.
void time_odeint_sair(benchmark::State& state) {
  const auto error_at = [](double tolerance) {
    return largest_sair_error([=](std::size_t /*i*/, double transmission) {
      return solve_sair_with_odeint(transmission, tolerance);
    });
  };
  const double wanted = own_sair_error("cpu");
  double tolerance = 1e-5;
  while (error_at(tolerance) > wanted && tolerance > 1e-12) tolerance /= 1.25;
  const std::vector<double> transmissions = sair_transmissions();
  while (state.KeepRunning()) {
    for (const double transmission : transmissions)
      benchmark::DoNotOptimize(solve_sair_with_odeint(transmission, tolerance));
  }
  state.SetItemsProcessed(state.iterations() * std::ssize(transmissions));
  state.counters["error"] = error_at(tolerance);
}

void register_benchmarks() {
  const auto add = [](const std::string& name, auto function) {
    benchmark::RegisterBenchmark(name.c_str(), function)->UseRealTime()->Unit(benchmark::kMillisecond);
  };
  const std::vector<Case> cases{
      {"sir-macro/none", "box", 8192, {}},
      {"sir-macro/none-single", "box", 8192, {"precision=single"}},
      {"sir-macro/window",
       "box",
       1024,
       {"policy=window", "containment=0.3", "containment_start=50", "containment_weeks=26"}},
      {"sir-macro/optimal", "box", 256, {"policy=optimal"}},
      {"sir-macro/optimal-single", "box", 256, {"policy=optimal", "precision=single"}},
      {"sir-macro/optimal-with-subsidies", "box", 256, {"policy=optimal", "containment_min=-0.5"}},
      {"sir-macro/optimal-wide-box", "wide-box", 256, {"policy=optimal", "horizon=250"}},
      {"npi-yll/13-weeks", "npi-base", 27, {}},
      {"npi-yll/26-weeks", "npi-base", 27, {"weeks=26"}},
      {"npi-yll/52-weeks", "npi-base", 27, {"weeks=52"}},
      {"sair-spending/none", "spending-capacity", 40, {"policy=none", "output.paths=[]"}},
      {"sair-spending/optimal",
       "spending",
       8,
       {"policy=optimal", "grid.spending_effect={from=10,to=45,step=5}", "output.paths=[]"}},
      {"seairpd-q", "release-late", 1024, {"grid.removal={from=0.01,to=0.03,count=256}", "output.paths=[]"}}};
  for (const std::string backend : {"cpu", "scalar"}) {
    for (const Case& timed : cases)
      add(timed.name + "/" + backend, [=](benchmark::State& state) { time_sweep(state, timed, backend); });
    add("sair/" + backend, [=](benchmark::State& state) { time_own_sair(state, backend); });
  }
  if (is_supported(CpuTarget::avx2))
    add("sir-macro/none/avx2",
        [timed = cases[0]](benchmark::State& state) { time_sweep(state, timed, "avx2"); });
  add("sir-macro/none/dense-newton", time_dense_method);
  add("sair/odeint", time_odeint_sair);
}

}  // namespace
}  // namespace episweep

int main(int count, char** words) {
  episweep::register_benchmarks();
  benchmark::Initialize(&count, words);
  benchmark::RunSpecifiedBenchmarks();
}
