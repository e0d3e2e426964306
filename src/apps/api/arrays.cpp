#include "api/arrays.hpp"

#include "cube/doubts.hpp"
#include "cube/writer.hpp"
#include "engine/start.hpp"
#include "run/consumer.hpp"

namespace episweep {
namespace {

class ArrayConsumer final : public Consumer {
 public:
  ArrayConsumer(Arrays& arrays, const Design& design, const Execution& execution)
      : arrays_(arrays), design_(design), execution_(execution) {
    for (const Variable& variable : plan_.layout.variables) {
      arrays.starts.push_back(arrays.starts.back() +
                              arrays.scenarios * plan_.layout.cells_per_scenario(variable));
    }
    arrays.values.reserve(arrays.starts.back());
    for (std::size_t index = 0; index < plan_.layout.variables.size(); ++index)
      arrays.values.resize(arrays.starts[index + 1],
                           plan_.layout.variables[index].flags.empty() ? not_a_number : 0);
  }

  std::uint64_t solves_left() const override { return arrays_.scenarios; }
  std::optional<Span> plain_span() const override { return Span{0, arrays_.scenarios}; }

  bool take_batches(Engine& engine) override {
    const auto tick = [&](std::uint64_t done) {
      return !execution_.on_progress ||
             execution_.on_progress({done, arrays_.scenarios, {}, engine.searches_under_way()});
    };
    return engine.run(plan_.problem, design_,
                      {.total = arrays_.scenarios,
                       .consume = [this](const Batch& batch) { consume(batch); },
                       .tick = tick,
                       .solved_ahead = &engine.solved_ahead()});
  }

  void consume(const Batch& batch) override {
    if (!plan_.sweep.declaration().doubts.empty()) doubts_.add(batch);
    for (std::size_t index = 0; index < plan_.layout.variables.size(); ++index) {
      const Variable& variable = plan_.layout.variables[index];
      const std::span<const std::byte> bytes = bytes_of(variable, batch);
      double* first =
          &arrays_.values[arrays_.starts[index] + batch.first() * plan_.layout.cells_per_scenario(variable)];
      with_type(variable.storage, [&]<class T>(T /*type*/) {
        std::copy_n(reinterpret_cast<const T*>(bytes.data()), bytes.size() / sizeof(T), first);
      });
    }
  }

  Names warnings() const {
    return doubts_.warnings(plan_.sweep.declaration().doubts, plan_.layout.attributes);
  }

 private:
  Arrays& arrays_;
  const Plan& plan_ = *arrays_.plan;
  const Design& design_;
  const Execution& execution_;
  DoubtTally doubts_;
};

// Says whether other threads would gain nothing, and the job ends before anyone could want to interrupt it.
// The engine also checks that single precision suits a .mod file.
bool is_short(const Problem& problem, std::size_t scenarios, const Execution& execution) {
  constexpr double microseconds_to_start_threads = 1e3;
  constexpr double microseconds_unnoticed = 2e4;
  constexpr std::size_t smallest_batch = 8;
  const bool is_on_cpu =
      (execution.backend == "auto" || execution.backend == "cpu") && execution.devices.empty();
  return is_on_cpu && !(problem.solvers.generated && problem.shape.single_precision) &&
         static_cast<double>(scenarios) * problem.effort.microseconds <=
             (scenarios <= smallest_batch ? microseconds_unnoticed : microseconds_to_start_threads);
}

// Returns false if a scenario needs the host's solver, which may take long and so is left to the engine.
bool solve_on_this_thread(Arrays& arrays, const Design& design, const Execution& execution,
                          ArrayConsumer& consumer) {
  // A back end keeps its scratch memory from call to call.
  thread_local const Workers workers = make_workers("cpu", {.threads = 1});
  const Problem& problem = arrays.plan->problem;
  Backend& backend = *workers.cores[0];
  backend.load(problem, execution.on_note);
  Batch batch;
  batch.reset(problem, 0, static_cast<int>(arrays.scenarios));
  design.fill(batch);
  backend.solve(batch, false);
  if (batch.concluded() < arrays.scenarios) return false;
  consumer.consume(batch);
  arrays.backend = workers.name;
  return true;
}

}  // namespace

Arrays solve_into_arrays(std::shared_ptr<const Plan> plan, const Request& request) {
  const Execution& execution = request.options.execution;
  check_options(execution);
  const Design design = plan->design_for(request);
  for (const std::string& text : plan->sweep.notes) note(execution, text);
  Arrays arrays{std::move(plan), design.size()};
  const Problem& problem = arrays.plan->problem;
  ArrayConsumer consumer(arrays, design, execution);
  if (!is_short(problem, arrays.scenarios, execution) ||
      !solve_on_this_thread(arrays, design, execution, consumer)) {
    std::unique_lock lock(arrays.plan->engine_start);
    Engine engine = start_engine(execution, {arrays.plan->setup,
                                             design,
                                             problem,
                                             static_cast<double>(consumer.solves_left()),
                                             {},
                                             consumer.plain_span()});
    lock.unlock();
    arrays.backend = engine.backend();
    arrays.stopped = !consumer.take_batches(engine);
  }
  for (const std::string& text : consumer.warnings()) note(execution, text);
  return arrays;
}

}  // namespace episweep
