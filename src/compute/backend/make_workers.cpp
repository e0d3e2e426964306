#include "backend/make_workers.hpp"

#include <algorithm>
#include <map>

#include "backend/card.hpp"
#include "backend/cpu_backend.hpp"
#include "backend/processor.hpp"
#include "support/error.hpp"
#include "support/text_table.hpp"

namespace episweep {
namespace {

std::string describe(const Card& card) {
  return fmt::format("{}: {}, sm_{}, {}", card.index, card.name, card.capability,
                     format_bytes(static_cast<double>(card.memory_bytes)));
}

std::map<std::string, CpuTarget> cpu_targets() {
  return {{"cpu", best_cpu_target()},
          {"scalar", CpuTarget::scalar},
          {"baseline", CpuTarget::baseline},
          {"avx2", CpuTarget::avx2},
          {"avx512", CpuTarget::avx512}};
}

std::vector<Card> usable_cards(const std::vector<int>& wanted) {
  const CardSurvey survey = survey_cards();
  if (survey.cards.empty()) throw CudaUnavailable(survey.problem, survey.broken);
  const auto unusable = [](const Card& card) {
    return CudaUnavailable(fmt::format("device {} cannot be used: {}", card.index, card.problem), true);
  };
  std::vector<Card> cards;
  for (const int index : wanted) {
    if (index < 0 || index >= std::ssize(survey.cards))
      refuse("--devices", "there is no device {}. They are numbered 0 to {}", index, survey.cards.size() - 1);
    if (std::count(wanted.begin(), wanted.end(), index) > 1)
      refuse("--devices", "device {} is listed twice", index);
    if (!survey.cards[index].problem.empty()) throw unusable(survey.cards[index]);
    cards.push_back(survey.cards[index]);
  }
  if (wanted.empty())
    std::copy_if(survey.cards.begin(), survey.cards.end(), std::back_inserter(cards),
                 [](const Card& card) { return card.problem.empty(); });
  if (cards.empty()) throw unusable(survey.cards[0]);
  return cards;
}

Workers make_cards(const Execution& execution, const LocalRank& local_rank) {
  std::vector<Card> cards = usable_cards(execution.devices);
  const int count = static_cast<int>(cards.size());
  const int processes = (local_rank.count + count - 1) / count;
  if (local_rank.count > 1) cards = {cards[local_rank.index % count]};
  Workers workers{.name = "cuda", .feeders = count_threads(execution, local_rank)};
  Names names;
  for (const Card& card : cards) {
    try {
      for (auto& stream : open_card(card, processes)) workers.fed.push_back(std::move(stream));
    } catch (const std::runtime_error& error) {
      throw CudaUnavailable(fmt::format("device {}: {}", card.index, error.what()), true);
    }
    names.push_back(describe(card));
  }
  workers.hardware = join(names, "; ");
  return workers;
}

Workers make_cores(CpuTarget target, const Execution& execution, const LocalRank& local_rank) {
  if (!is_supported(target)) fail("this processor does not have {}. Use --backend cpu", describe(target));
  const int threads = count_threads(execution, local_rank);
  Workers workers{target == CpuTarget::scalar ? "scalar" : "cpu",
                  fmt::format("{}, {}", describe(target), count_of(threads, "thread"))};
  for (int thread = 0; thread < threads; ++thread) workers.cores.push_back(make_cpu_backend(target));
  return workers;
}

// The feeders sleep unless a card needs them, so they take no core from the solvers for good.
Workers make_both(const Execution& execution, const LocalRank& local_rank) {
  Workers cores = make_cores(best_cpu_target(), execution, local_rank);
  try {
    Workers both = make_cards(execution, local_rank);
    both.name = "all";
    both.hardware += "; " + cores.hardware;
    both.cores = std::move(cores.cores);
    return both;
  } catch (const CudaUnavailable& unavailable) {
    if (!execution.devices.empty()) throw;
    note(execution, "using the CPU, not CUDA: " + unavailable.reason);
    return cores;
  }
}

}  // namespace

void check_options(const Execution& execution) {
  constexpr int most_threads = 1024;
  constexpr int largest_batch = 1 << 20;
  if (execution.threads < 0 || execution.threads > most_threads)
    refuse("--threads", "{} is out of range. Give 1 to {}", execution.threads, most_threads);
  if (execution.batch_size < 0 || execution.batch_size > largest_batch)
    refuse("--batch-size", "{} is out of range. Give 1 to {}", execution.batch_size, largest_batch);
  const Names known{"auto", "cuda", "cpu", "all", "scalar", "avx512", "avx2", "baseline"};
  if (!contains(known, execution.backend))
    refuse("--backend", "unknown back end {}. {}", quote(execution.backend),
           suggest(execution.backend, known));
  if (cpu_targets().contains(execution.backend) && !execution.devices.empty())
    refuse("--devices", "it chooses CUDA devices, and the back end is {}. Remove one of the two options",
           execution.backend);
}

int count_threads(const Execution& execution, const LocalRank& local_rank) {
  return execution.threads > 0 ? execution.threads : core_count(local_rank.count);
}

Workers make_workers(const std::string& backend, const Execution& execution, const LocalRank& local_rank) {
  if (backend == "cuda") return make_cards(execution, local_rank);
  if (backend == "all") return make_both(execution, local_rank);
  const CpuTarget wanted = cpu_targets().at(backend);
  const CpuTarget target = is_built(wanted) || !is_supported(wanted) ? wanted : best_cpu_target();
  if (target != wanted || (backend == "cpu" && target == CpuTarget::scalar))
    note(execution,
         fmt::format(
             "using {}, since this build is for one kind of processor. EPISWEEP_PORTABLE=ON builds for all",
             describe(target)));
  return make_cores(target, execution, local_rank);
}

std::string describe_backends() {
  TextTable table({"back end", "usable", "details"}, 3);
  const CardSurvey survey = survey_cards();
  if (survey.cards.empty()) table.add({"cuda", "no", survey.problem});
  for (const Card& card : survey.cards) {
    table.add({"cuda", card.problem.empty() ? "yes" : "no",
               describe(card) + (card.problem.empty() ? "" : ": " + card.problem)});
  }
  table.add({"cpu", "yes",
             fmt::format("{}, {}, {}", processor_name(), describe(best_cpu_target()),
                         count_of(core_count(), "core"))});
  table.add({"scalar", "yes", "one scenario at a time on each core"});
  return table.render();
}

}  // namespace episweep
