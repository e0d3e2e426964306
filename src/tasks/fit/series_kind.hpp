// What an observed series holds, and how its errors are distributed: as the fit file says, or as is plain
// from the model and the numbers.
#pragma once

#include "fit/counts.hpp"
#include "fit/observations.hpp"

namespace episweep {

// An entry of `series`. A key that it lacks is taken from [data], which states it for all series.
struct SeriesEntry {
  const Entry& entry;
  const Entry& data;

  const std::string& column() const;
  bool states(std::string_view key) const {
    return entry.type == Entry::Type::table && entry.find(key) != nullptr;
  }
  const Entry* find(std::string_view key) const;
};

enum class Counting { cumulative, fresh, level };

struct SeriesKind {
  Counting counting;
  Errors errors;
};

// Refuses a series whose kind is in doubt. `notes` gets the warnings.
SeriesKind settle_kind(const SeriesEntry& source, const Declaration& model, const ObservedSeries& series,
                       const std::vector<Report>& reports, Names& notes);

}  // namespace episweep
