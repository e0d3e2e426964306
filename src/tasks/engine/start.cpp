#include "engine/start.hpp"

#include <algorithm>

#include "backend/card.hpp"
#include "engine/precision_check.hpp"
#include "engine/self_check.hpp"
#include "engine/trial.hpp"
#include "support/error.hpp"
#include "support/stopwatch.hpp"

namespace episweep {
namespace {

// About what a context, the kernels, the self-check and a trial take.
constexpr double card_start_seconds = 1.5;

Engine stay_on_cpu(Engine cores, const Execution& execution, const std::string& reason) {
  note(execution, "using the CPU, not CUDA: " + reason);
  return cores;
}

Engine hire_engine(const std::string& backend, const Execution& execution, const Seat& seat,
                   const Task& task) {
  Workers workers = hire_workers(backend, execution, seat);
  try {
    for (const auto& stream : workers.fed) stream->load(task.problem, execution.on_note);
  } catch (const std::runtime_error& error) {
    throw CudaUnavailable(error.what(), true);
  }
  if (!workers.cores.empty()) workers.cores[0]->load(task.problem, execution.on_note);
  check_cards(workers, task.setup, task.design);
  return Engine(std::move(workers), execution.batch_size);
}

Engine hire_for_auto(const Execution& execution, const Seat& seat, const Task& task) {
  const auto hire = [&](const std::string& backend) { return hire_engine(backend, execution, seat, task); };
  if (!execution.devices.empty()) return hire("cuda");
  if (task.scenarios > 0 && contains({"cuda", "cpu", "scalar", "all"}, task.preferred)) {
    try {
      Engine engine = hire(task.preferred);
      note(execution, fmt::format("using the {} back end, which began this cube", engine.backend()));
      return engine;
    } catch (const CudaUnavailable& unavailable) {
      return stay_on_cpu(hire("cpu"), execution, unavailable.reason);
    }
  }
  Engine cores = hire("cpu");
  // A rough figure settles the smallest sweeps, and a machine with no card needs no trial.
  const double rough_seconds =
      task.scenarios * task.problem.effort.microseconds / 1e6 / count_threads(execution, seat);
  if (rough_seconds < card_start_seconds / 3)
    return stay_on_cpu(std::move(cores), execution, "this is done before a card would have started");
  if (const CardSurvey survey = survey_cards(); survey.cards.empty())
    return stay_on_cpu(std::move(cores), execution, survey.problem);
  return choose_faster(
      std::move(cores), [&] { return hire("cuda"); }, task, execution);
}

}  // namespace

Engine choose_faster(Engine cores, const std::function<Engine()>& hire_cards, const Task& task,
                     const Execution& execution) {
  const double cpu_rate = measure_rate(cores, task.problem, task.design);
  const double cpu_seconds = task.scenarios / cpu_rate;
  if (cpu_seconds < card_start_seconds)
    return stay_on_cpu(std::move(cores), execution, "this is done before a card would have started");
  try {
    Engine cards = hire_cards();
    const double patience = std::max(1.0, cpu_seconds / 10);
    const Stopwatch watch;
    double card_rate = measure_rate(cards, task.problem, task.design, patience);
    // A short first trial is mostly the time to allocate.
    if (watch.seconds() < 1)
      card_rate = std::max(card_rate, measure_rate(cards, task.problem, task.design, patience));
    const std::string rates = fmt::format("in a trial CUDA solved {} scenarios a second, and the CPU {}",
                                          format_number(card_rate), format_number(cpu_rate));
    if (card_rate <= cpu_rate) return stay_on_cpu(std::move(cores), execution, rates);
    note(execution, "using CUDA, not the CPU: " + rates);
    return cards;
  } catch (const CudaUnavailable& unavailable) {
    return stay_on_cpu(std::move(cores), execution, unavailable.reason);
  }
}

Engine start_engine(const Execution& execution, const Task& task, Cluster* cluster) {
  check_options(execution);
  if (task.problem.solvers.generated && task.problem.shape.single_precision && task.scenarios > 0)
    check_single_precision(task.setup, task.design, execution.on_note);
  const Seat seat = cluster == nullptr ? Seat{} : cluster->seat();
  Task share = task;
  share.scenarios /= cluster == nullptr ? 1 : cluster->size();
  Engine engine = execution.backend == "auto" ? hire_for_auto(execution, seat, share)
                                              : hire_engine(execution.backend, execution, seat, share);
  if (cluster == nullptr) return engine;

  Workers others{
      .fed = cluster->enlist(execution.backend == "auto" ? engine.backend() : execution.backend, execution)};
  check_cards(others, task.setup, task.design);
  Workers& workers = engine.workers();
  std::move(others.fed.begin(), others.fed.end(), std::back_inserter(workers.fed));
  workers.feeders = count_threads(execution, seat);
  workers.hardware = fmt::format("{} ranks; rank 0 has {}", cluster->size(), workers.hardware);
  return engine;
}

}  // namespace episweep
