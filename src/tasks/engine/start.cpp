#include "engine/start.hpp"

#include <algorithm>

#include "backend/card.hpp"
#include "engine/precision_check.hpp"
#include "engine/probe.hpp"
#include "engine/self_check.hpp"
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

Engine make_engine(const std::string& backend, const Execution& execution, const LocalRank& local_rank,
                   const Task& task) {
  Workers workers = make_workers(backend, execution, local_rank);
  try {
    for (const auto& stream : workers.fed) stream->load(task.problem, execution.on_note);
  } catch (const std::runtime_error& error) {
    throw CudaUnavailable(error.what(), true);
  }
  if (!workers.cores.empty()) workers.cores[0]->load(task.problem, execution.on_note);
  check_cards(workers, task.setup, task.design);
  return Engine(std::move(workers), execution.batch_size);
}

Engine make_for_auto(const Execution& execution, const LocalRank& local_rank, const Task& task) {
  const auto make = [&](const std::string& backend) {
    return make_engine(backend, execution, local_rank, task);
  };
  if (!execution.devices.empty()) return make("cuda");
  if (task.scenarios > 0 && contains({"cuda", "cpu", "scalar", "all"}, task.preferred)) {
    try {
      Engine engine = make(task.preferred);
      note(execution, fmt::format("using the {} back end, which began this cube", engine.backend()));
      return engine;
    } catch (const CudaUnavailable& unavailable) {
      return stay_on_cpu(make("cpu"), execution, unavailable.reason);
    }
  }
  Engine cores = make("cpu");
  // A rough figure settles the smallest sweeps, and a machine with no card needs no trial.
  const double rough_seconds =
      task.scenarios * task.problem.effort.microseconds / 1e6 / count_threads(execution, local_rank);
  if (rough_seconds < card_start_seconds / 3)
    return stay_on_cpu(std::move(cores), execution, "this is done before a card would have started");
  if (const CardSurvey survey = survey_cards(); survey.cards.empty())
    return stay_on_cpu(std::move(cores), execution, survey.problem);
  return choose_faster(
      std::move(cores), [&] { return make("cuda"); }, task, execution);
}

}  // namespace

Engine choose_faster(Engine cores, const std::function<Engine()>& make_cards, const Task& task,
                     const Execution& execution) {
  const double cpu_rate = measure_rate(cores, task.problem, task.design);
  const double cpu_seconds = task.scenarios / cpu_rate;
  if (cpu_seconds < card_start_seconds)
    return stay_on_cpu(std::move(cores), execution, "this is done before a card would have started");
  try {
    Engine cards = make_cards();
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
  const LocalRank local_rank = cluster == nullptr ? LocalRank{} : cluster->local_rank();
  Task share = task;
  share.scenarios /= cluster == nullptr ? 1 : cluster->size();
  Engine engine = execution.backend == "auto" ? make_for_auto(execution, local_rank, share)
                                              : make_engine(execution.backend, execution, local_rank, share);
  if (cluster == nullptr) return engine;

  Workers others{
      .fed = cluster->enlist(execution.backend == "auto" ? engine.backend() : execution.backend, execution)};
  check_cards(others, task.setup, task.design);
  Workers& workers = engine.workers();
  std::move(others.fed.begin(), others.fed.end(), std::back_inserter(workers.fed));
  workers.feeders = count_threads(execution, local_rank);
  workers.hardware = fmt::format("{} ranks; rank 0 has {}", cluster->size(), workers.hardware);
  return engine;
}

}  // namespace episweep
