// backend/card.hpp in a build without the CUDA toolkit.
#include <stdexcept>

#include "backend/card.hpp"

namespace episweep {

CardSurvey survey_cards() {
  return {{}, "this build has no CUDA support (install the CUDA toolkit and build again)"};
}

Backends open_card(const Card& /*card*/, int /*processes*/) {
  throw std::runtime_error(survey_cards().problem);
}

}  // namespace episweep
