#include "cli/bench_report.hpp"

#include <algorithm>
#include <numeric>

#include "backend/processor.hpp"
#include "cli/machine.hpp"
#include "support/error.hpp"
#include "support/text_table.hpp"

namespace episweep::cli {
namespace {

// One kind of time, over a timing's repeats.
class Times {
 public:
  Times(const Timing& timing, double Repeat::*kind) : scenarios_(static_cast<double>(timing.scenarios)) {
    for (const Repeat& repeat : timing.repeats) in_order_.push_back(repeat.*kind);
    sorted_ = in_order_;
    std::ranges::sort(sorted_);
  }

  double median() const {
    return std::midpoint(sorted_[(sorted_.size() - 1) / 2], sorted_[sorted_.size() / 2]);
  }
  double total() const { return std::accumulate(sorted_.begin(), sorted_.end(), 0.0); }
  double spread() const { return (sorted_.back() - sorted_.front()) / median(); }
  double rate() const { return scenarios_ / median(); }

  std::string spread_as_text() const {
    return sorted_.size() == 1 ? "" : fmt::format("{:.1f}%", 100 * spread());
  }
  nlohmann::ordered_json as_json() const {
    return {{"median", median()},
            {"lowest", sorted_.front()},
            {"highest", sorted_.back()},
            {"spread", spread()},
            {"each", in_order_}};
  }

 private:
  double scenarios_;
  std::vector<double> in_order_;
  std::vector<double> sorted_;
};

Times elapsed_of(const Timing& timing) { return {timing, &Repeat::seconds}; }
Times cpu_time_of(const Timing& timing) { return {timing, &Repeat::cpu_seconds}; }
Times kernel_time_of(const Timing& timing) { return {timing, &Repeat::kernel_seconds}; }
double busy_share_of(const Timing& timing) {
  return kernel_time_of(timing).total() / elapsed_of(timing).total();
}

struct Speedup {
  const Timing* gpu;
  const Timing* cpu;

  double ratio() const { return elapsed_of(*gpu).rate() / elapsed_of(*cpu).rate(); }
};

// Compares the GPU and the CPU in each precision that both were timed in, at their fastest counts of threads.
std::vector<Speedup> list_speedups(const std::vector<Timing>& timings) {
  const auto fastest = [&](std::string_view backend, std::string_view precision) {
    const Timing* best = nullptr;
    for (const Timing& timing : timings) {
      if (timing.backend == backend && timing.precision == precision &&
          (best == nullptr || elapsed_of(timing).rate() > elapsed_of(*best).rate()))
        best = &timing;
    }
    return best;
  };
  std::vector<Speedup> speedups;
  for (const char* precision : {"double", "single"}) {
    const Speedup speedup{fastest("cuda", precision), fastest("cpu", precision)};
    if (speedup.gpu != nullptr && speedup.cpu != nullptr) speedups.push_back(speedup);
  }
  return speedups;
}

nlohmann::ordered_json timing_as_json(const Timing& timing) {
  return {{"hardware", timing.hardware},
          {"threads", timing.threads},
          {"precision", timing.precision},
          {"tolerance", timing.tolerance},
          {"stored", timing.stored},
          {"scenarios", timing.scenarios},
          {"repeats", timing.repeats.size()},
          {"elapsed_seconds", elapsed_of(timing).as_json()},
          {"cpu_seconds", cpu_time_of(timing).as_json()}};
}

// Returns what disturbed the timing, or an empty text.
std::string find_disturbance(const Timing& timing) {
  constexpr double clock_error = 0.03;  // in seconds for each core, since Linux counts their time in ticks
  const double elapsed = elapsed_of(timing).total();
  const double cores = core_count();
  const double others = Times(timing, &Repeat::others_seconds).total();
  if (others > std::max(0.5, 0.15 * cores) * elapsed + clock_error * cores)
    return fmt::format("the machine was busy: other work took {:.1f} of its {}", others / elapsed,
                       count_of(core_count(), "core"));
  const double running = cpu_time_of(timing).total() / Times(timing, &Repeat::stage_seconds).total();
  if (running < 0.8 && timing.threads <= cores)
    return fmt::format("the machine was busy: the threads got a core for only {:.0f}% of their time",
                       100 * running);
  if (timing.threads > cores && timing.backend != "cuda")
    return fmt::format("{} shared {}", count_of(timing.threads, "thread"), count_of(core_count(), "core"));
  return {};
}

}  // namespace

Names BenchReport::warnings() const {
  Names all;
  for (const Timing& timing : solvers) {
    const std::string which = fmt::format("{} in {} precision on {}", timing.backend, timing.precision,
                                          count_of(timing.threads, "thread"));
    const Times elapsed = elapsed_of(timing);
    if (const std::string cause = find_disturbance(timing); !cause.empty()) {
      all.push_back(fmt::format(
          "{}. So the rate of {} may be too low. CPU time suffers less than elapsed time", cause, which));
    } else if (elapsed.spread() > 0.25 && elapsed.median() > 0.1) {
      all.push_back(fmt::format("the repeats of {} differ by {}, so the machine or its disk may be busy",
                                which, elapsed.spread_as_text()));
    }
  }
  return all;
}

std::string BenchReport::as_json() const {
  nlohmann::ordered_json json = describe_machine();
  json.update({{"sweep", title}, {"folder", folder.string()}});
  for (const char* list : {"results", "gpu_over_cpu", "host_ceilings"})
    json[list] = nlohmann::ordered_json::array();
  for (const Timing& timing : solvers) {
    auto& result = json["results"].emplace_back(nlohmann::ordered_json{{"backend", timing.backend}});
    result.update(timing_as_json(timing));
    result.update({{"kernel_only_per_second", kernel_time_of(timing).rate()},
                   {"end_to_end_per_second", elapsed_of(timing).rate()},
                   {"per_cpu_second", cpu_time_of(timing).rate()}});
    if (timing.backend == "cuda") result["card_busy_share"] = busy_share_of(timing);
  }
  for (const Speedup& speedup : list_speedups(solvers))
    json["gpu_over_cpu"].push_back({{"precision", speedup.gpu->precision},
                                    {"cpu_threads", speedup.cpu->threads},
                                    {"ratio", speedup.ratio()}});
  for (const Timing& timing : ceilings)
    json["host_ceilings"]
        .emplace_back(timing_as_json(timing))
        .update({{"bytes_down", timing.bytes_down}, {"per_second", elapsed_of(timing).rate()}});
  json["warnings"] = warnings();
  return json_text(json);
}

std::string BenchReport::as_text() const {
  TextTable rates({"back end", "precision", "threads", "scenarios", "elapsed s", "spread", "CPU s", "spread",
                   "end to end", "kernel only", ""},
                  2);
  for (const Timing& timing : solvers) {
    const Times elapsed = elapsed_of(timing);
    const Times cpu = cpu_time_of(timing);
    rates.add({timing.backend, timing.precision, std::to_string(timing.threads),
               with_commas(timing.scenarios), fmt::format("{:.3g}", elapsed.median()),
               elapsed.spread_as_text(), fmt::format("{:.3g}", cpu.median()), cpu.spread_as_text(),
               format_number(elapsed.rate()), format_number(kernel_time_of(timing).rate()),
               timing.backend == "cuda" ? fmt::format("GPU {:.0f}% busy", 100 * busy_share_of(timing)) : ""});
  }
  std::string text = fmt::format(
      "{}Sweep: {}, storing {}\n\n{}\nTimes are medians of {}, and a spread is their range over the median. "
      "The last "
      "two columns are\nscenarios a second. End to end includes the design, and writing and syncing the cube "
      "in {}.\n",
      machine_as_text(describe_machine()), title, solvers.at(0).stored, rates.render(),
      count_of(solvers.at(0).repeats.size(), "repeat"), folder.string());
  for (const Speedup& speedup : list_speedups(solvers))
    text += fmt::format("In {} precision the GPU is {:.3g} times as fast as the CPU on {}, end to end.\n",
                        speedup.gpu->precision, speedup.ratio(), count_of(speedup.cpu->threads, "thread"));
  if (ceilings.empty()) return text;
  TextTable table({"stored", "precision", "threads", "scenarios", "bytes down", "host ceiling", "spread"}, 2);
  for (const Timing& timing : ceilings)
    table.add({timing.stored, timing.precision, std::to_string(timing.threads), with_commas(timing.scenarios),
               with_commas(timing.bytes_down), format_number(elapsed_of(timing).rate()),
               elapsed_of(timing).spread_as_text()});
  return fmt::format(
      "{}\n{}\nThe host ceiling is the rate end to end with a GPU that answers at once, so no GPU can do "
      "better "
      "here.\nBytes down are what a GPU sends back for each scenario.\n",
      text, table.render());
}

}  // namespace episweep::cli
