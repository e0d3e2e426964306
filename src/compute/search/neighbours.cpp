#include "search/neighbours.hpp"

namespace episweep {

// Pairs matter, since a window that starts later may have to end as before.
std::vector<Numbers> step_around(const Search& search, const Numbers& point, double share) {
  const auto moved = [&](Numbers from, std::size_t index, int sign) {
    const Unknown& unknown = search.unknowns[index];
    const double length = share * (unknown.high - unknown.low);
    const double step = unknown.is_whole ? std::max(1.0, std::round(length)) : length;
    from[index] = std::clamp(from[index] + sign * step, unknown.low, unknown.high);
    return from;
  };
  std::vector<Numbers> points;
  for (std::size_t one = 0; one < point.size(); ++one) {
    for (int sign = -1; moves_in_steps(search.unknowns[one]) && sign <= 1; sign += 2) {
      const Numbers single = points.emplace_back(moved(point, one, sign));
      for (std::size_t other = 0; other < one; ++other) {
        if (moves_in_steps(search.unknowns[other]))
          points.insert(points.end(), {moved(single, other, -1), moved(single, other, 1)});
      }
    }
  }
  return points;
}

std::vector<Numbers> box_around(const Search& search, const Numbers& point, double most) {
  const auto range_of = [&](std::size_t index, double radius) {
    const Unknown& unknown = search.unknowns[index];
    if (!unknown.is_whole) return std::pair(point[index], point[index]);
    return std::pair(std::max(unknown.low, point[index] - radius),
                     std::min(unknown.high, point[index] + radius));
  };
  const auto count_at = [&](double radius) {
    double count = 1;
    for (std::size_t index = 0; index < point.size(); ++index)
      count *= range_of(index, radius).second - range_of(index, radius).first + 1;
    return count;
  };
  int radius = 0;
  while (count_at(radius + 1) <= most && count_at(radius + 1) > count_at(radius)) ++radius;
  std::vector<Numbers> points{point};
  for (std::size_t index = 0; index < point.size(); ++index) {
    const auto [low, high] = range_of(index, radius);
    for (const Numbers& known : std::exchange(points, {})) {
      for (int step = 0; step <= high - low; ++step) points.emplace_back(known)[index] = low + step;
    }
  }
  return points;
}

double count_whole_points(const Search& search) {
  double count = 1;
  for (const Unknown& unknown : search.unknowns)
    count *= unknown.is_whole ? unknown.high - unknown.low + 1 : 1;
  return count;
}

}  // namespace episweep
