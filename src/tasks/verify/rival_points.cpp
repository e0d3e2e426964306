#include "verify/rival_points.hpp"

#include <array>

#include "support/random.hpp"

namespace episweep {
namespace {

// A move towards one level, in a window of a control's steps.
struct RivalMove {
  double level;
  double share;  // of the way there
  // These two are shares of the periods in which the control is chosen.
  double start;
  double end;
};

void move_control(std::span<double> path, std::size_t every, const RivalMove& move) {
  const auto is_chosen = [](double value) { return !std::isnan(value); };
  const auto periods = static_cast<double>(std::ranges::count_if(path, is_chosen));
  std::size_t index = 0;
  for (double& value : path) {
    if (!is_chosen(value)) continue;
    const std::size_t first = index - index % every;
    const bool is_in_window = static_cast<double>(first + every) > move.start * periods &&
                              static_cast<double>(first) <= move.end * periods;
    if (is_in_window) value = std::lerp(value, move.level, move.share);
    ++index;
  }
}

}  // namespace

std::vector<Numbers> make_rival_points(const TrialLayout& layout, const std::vector<Control>& controls,
                                       const Numbers& point, int count) {
  constexpr std::array shares{1.0, 0.1, 1.0, 0.01, 1.0, 1e-3, 0.3, 1e-4};
  const Search& search = layout.search();
  RandomStream random(1);
  std::vector<Numbers> rivals(count, point);
  for (std::size_t index = 0; index < rivals.size(); ++index) {
    Numbers& rival = rivals[index];
    for (std::size_t which = 0; which < search.unknowns.size(); ++which) {
      const Unknown& unknown = search.unknowns[which];
      RivalMove move{std::lerp(unknown.low, unknown.high, random.uniform()), shares.at(index % shares.size()),
                     0, 1};
      if (!search.of_controls) {
        const double step = move.share * (move.level - point[which]);
        const double whole_step = std::copysign(std::ceil(std::fabs(step)), step);
        rival[which] =
            std::clamp(point[which] + (unknown.is_whole ? whole_step : step), unknown.low, unknown.high);
        continue;
      }
      if (index % 3 != 0) {
        move.start = std::pow(random.uniform(), 2);
        move.end = std::lerp(move.start, 1.0, random.uniform());
      }
      // Each draw's path makes the same move.
      for (std::size_t first = which * layout.periods(); first < rival.size(); first += layout.point_size())
        move_control(std::span(rival).subspan(first, layout.periods()), controls[which].every, move);
    }
  }
  return rivals;
}

}  // namespace episweep
