#include "cli/machine.hpp"

#include <sys/utsname.h>

#include "backend/card.hpp"
#include "backend/processor.hpp"
#include "support/error.hpp"
#include "support/text.hpp"
#include "support/version.hpp"

namespace episweep::cli {

nlohmann::ordered_json describe_machine() {
  utsname system{};
  uname(&system);
  const CardSurvey survey = survey_cards();
  nlohmann::ordered_json machine{
      {"episweep_version", version()},
      {"episweep_commit", commit()},
      {"compiler", compiler()},
      {"cuda", describe_card_support()},
      {"system", fmt::format("{} {} {}", system.sysname, system.release, system.machine)},
      {"processor", processor_name()},
      {"simd", describe(best_cpu_target())},
      {"cores", core_count()},
      {"memory_bytes", static_cast<std::uint64_t>(memory_bytes())},
      {"gpus", nlohmann::ordered_json::array()}};
  for (const Card& card : survey.cards) {
    machine["gpus"].push_back({{"device", card.index},
                               {"name", card.name},
                               {"compute_capability", card.capability / 10.0},
                               {"multiprocessors", card.multiprocessors},
                               {"memory_bytes", card.memory_bytes},
                               {"drives_display", card.limits_launch_time},
                               {"driver_cuda", survey.driver}});
  }
  if (survey.cards.empty()) machine["why_no_gpu"] = survey.problem;
  return machine;
}

std::string machine_as_text(const nlohmann::ordered_json& machine) {
  const auto text_of = [&](const char* key) { return machine.at(key).get<std::string>(); };
  std::string text =
      fmt::format("episweep {} ({}), built with {} and {}\n{}, {} of memory\nCPU: {}, {}, {}\n",
                  text_of("episweep_version"), text_of("episweep_commit"), text_of("compiler"),
                  text_of("cuda"), text_of("system"), format_bytes(machine.at("memory_bytes")),
                  text_of("processor"), text_of("simd"), count_of(machine.at("cores"), "core"));
  for (const auto& gpu : machine.at("gpus")) {
    text += fmt::format("GPU {}: {}, compute capability {:.1f}, {}, a driver for CUDA {}{}\n",
                        gpu.at("device").get<int>(), gpu.at("name").get<std::string>(),
                        gpu.at("compute_capability").get<double>(), format_bytes(gpu.at("memory_bytes")),
                        gpu.at("driver_cuda").get<std::string>(),
                        gpu.at("drives_display") ? ", with a display" : "");
  }
  if (machine.contains("why_no_gpu")) text += fmt::format("GPU: none, since {}\n", text_of("why_no_gpu"));
  return text;
}

std::string json_text(const nlohmann::ordered_json& json, int indent) {
  return json.dump(indent, ' ', false, nlohmann::json::error_handler_t::replace) + "\n";
}

}  // namespace episweep::cli
