#include "engine/start.hpp"

#include <algorithm>

#include "backend/card.hpp"
#include "engine/speed_trial.hpp"
#include "support/error.hpp"
#include "verify/before_a_run.hpp"

namespace episweep {
namespace {

// Starting a GPU takes about this long, for its context, its kernels, the checks and a speed trial.
constexpr double card_start_seconds = 2;

void note_cpu_is_used(const Execution& execution, const std::string& reason) {
  note(execution, "using the CPU, not CUDA: " + reason);
}

Engine stay_on_cpu(Engine cores, const Execution& execution, const std::string& reason) {
  note_cpu_is_used(execution, reason);
  return cores;
}

Engine make_engine(const std::string& backend, const Execution& execution, const LocalRank& local_rank,
                   const Task& task) {
  Workers workers = make_workers(backend, execution, local_rank);
  try {
    for (const auto& stream : workers.fed) stream->load(task.problem, execution.on_note);
    if (!workers.cores.empty()) workers.cores[0]->load(task.problem, execution.on_note);
    require_sound_cards(workers, task);
  } catch (const CardFailure& failure) {
    throw CudaUnavailable(failure.what(), true);
  }
  return Engine(std::move(workers), execution.batch_size);
}

double seconds_to_start(const CardSurvey& survey, const Problem& problem) {
  const auto& generated = problem.solvers.generated;
  return card_start_seconds + (generated ? generated->seconds_to_compile_for_card(
                                               survey.cards[0].capability, problem.shape.single_precision)
                                         : 0);
}

Engine make_for_auto(const Execution& execution, const LocalRank& local_rank, const Task& task) {
  const auto make = [&](const std::string& backend) {
    return make_engine(backend, execution, local_rank, task);
  };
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
  // A rough figure settles the smallest sweeps, since even asking the driver for its GPUs takes a while.
  const double rough_seconds =
      task.scenarios * task.problem.effort.microseconds / 1e6 / count_threads(execution, local_rank);
  if (rough_seconds < card_start_seconds / 4) return cores;
  const CardSurvey survey = survey_cards();
  if (survey.cards.empty() && survey.broken) note_cpu_is_used(execution, survey.problem);
  if (survey.cards.empty()) return cores;
  return choose_faster(
      std::move(cores), [&] { return make("cuda"); }, seconds_to_start(survey, task.problem), task,
      execution);
}

}  // namespace

Engine choose_faster(Engine cores, const std::function<Engine()>& make_cards, double start_seconds,
                     const Task& task, const Execution& execution) {
  const CpuTrial cpu = try_cores(cores, task);
  const double cpu_seconds = task.scenarios / cpu.rate;
  // The checks solve a few scenarios one after another, and one thread of a GPU takes as long over a scenario
  // as a core does over some hundreds.
  const double check_seconds = 1000 * static_cast<double>(cores.workers().cores.size()) / cpu.rate;
  if (cpu_seconds < 1.25 * (start_seconds + check_seconds))
    return stay_on_cpu(
        std::move(cores), execution,
        fmt::format("it needs about {}, and a GPU would need {} just to {}", format_duration(cpu_seconds),
                    format_duration(start_seconds + check_seconds),
                    start_seconds > card_start_seconds ? "compile the model and start" : "start"));
  try {
    Engine cards = make_cards();
    const auto total = static_cast<std::uint64_t>(task.scenarios);
    const double card_rate = try_cards(cards, task, cpu, std::clamp(cpu_seconds / 10, 1.0, 60.0), [&] {
      return !execution.on_progress || execution.on_progress({0, total, "trying the GPU"});
    });
    const std::string rates = fmt::format("in a trial CUDA solved {} scenarios a second, and the CPU {}",
                                          format_number(card_rate), format_number(cpu.rate));
    if (card_rate <= cpu.rate) return stay_on_cpu(std::move(cores), execution, rates);
    note(execution, "using CUDA, not the CPU: " + rates);
    return cards;
  } catch (const CudaUnavailable& unavailable) {
    return stay_on_cpu(std::move(cores), execution, unavailable.reason);
  } catch (const CardFailure& failure) {
    return stay_on_cpu(std::move(cores), execution, failure.what());
  }
}

Engine start_engine(const Execution& execution, const Task& task, Cluster* cluster) {
  check_options(execution);
  require_enough_precision(task, execution.on_note);
  const LocalRank local_rank = cluster == nullptr ? LocalRank{} : cluster->local_rank();
  Task share = task;
  share.scenarios /= cluster == nullptr ? 1 : cluster->size();
  const bool chooses = execution.backend == "auto" && execution.devices.empty();
  Engine engine = chooses ? make_for_auto(execution, local_rank, share)
                          : make_engine(execution.backend == "auto" ? "cuda" : execution.backend, execution,
                                        local_rank, share);
  if (cluster == nullptr) {
    if (chooses || execution.backend == "all")
      engine.on_card_failure([execution](const std::string& reason) {
        note_cpu_is_used(execution, reason + ". The CPU goes on from there");
        return make_workers("cpu", execution);
      });
    return engine;
  }

  Workers others{
      .fed = cluster->enlist(execution.backend == "auto" ? engine.backend() : execution.backend, execution)};
  require_sound_cards(others, task);
  Workers& workers = engine.workers();
  std::move(others.fed.begin(), others.fed.end(), std::back_inserter(workers.fed));
  workers.feeders = count_threads(execution, local_rank);
  workers.hardware = fmt::format("{} ranks; rank 0 has {}", cluster->size(), workers.hardware);
  return engine;
}

}  // namespace episweep
