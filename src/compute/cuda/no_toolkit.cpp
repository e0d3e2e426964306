// backend/card.hpp in a build without the CUDA toolkit.
#include <unistd.h>

#include <stdexcept>

#include "backend/card.hpp"
#include "why_no_cuda.hpp"

namespace episweep {

CardSurvey survey_cards() {
  const bool has_driver = access("/dev/nvidiactl", F_OK) == 0;
  return {{}, std::string("this build has no CUDA support: ") + why_no_cuda, has_driver};
}

std::string describe_card_support() { return "no CUDA"; }
std::string why_no_card_compiler() { return survey_cards().problem; }
double estimate_compiling_for_card(const std::string& /*source*/, int /*capability*/) { return 0; }

Backends open_card(const Card& /*card*/, int /*processes*/) {
  throw std::runtime_error(survey_cards().problem);
}

std::string compile_for_card(const std::string& /*source*/, int /*capability*/,
                             const std::function<void()>& /*announce*/) {
  throw std::runtime_error(survey_cards().problem);
}

}  // namespace episweep
