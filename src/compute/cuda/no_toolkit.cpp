// backend/card.hpp in a build without the CUDA toolkit.
#include <stdexcept>

#include "backend/card.hpp"
#include "why_no_cuda.hpp"

namespace episweep {

CardSurvey survey_cards() { return {{}, std::string("this build has no CUDA support: ") + why_no_cuda}; }

Backends open_card(const Card& /*card*/, int /*processes*/) {
  throw std::runtime_error(survey_cards().problem);
}

std::string compile_for_card(const std::string& /*source*/, int /*capability*/,
                             const std::function<void()>& /*announce*/) {
  throw std::runtime_error(survey_cards().problem);
}

}  // namespace episweep
