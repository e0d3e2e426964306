// A sweep's horizon takes the place of the file's periods, which its MATLAB may read.
#include "dynare/comparison.hpp"
#include "dynare/reading_cache.hpp"
#include "dynare/refusals.hpp"

namespace episweep::dynare {
namespace {

// Returns whether no exogenous variable moves in the second half of the file's periods, so that their end
// cuts off no shock.
bool settles_early(const ModFile& file) {
  const int half = file.periods.value_or(0) / 2;
  return std::ranges::all_of(file.boundaries[kind::exogenous], [&](const Boundary& boundary) {
    return std::ranges::all_of(boundary.shocks, [&](const Shock& shock) {
      return (shock.last >= Shock::to_horizon ? shock.first : shock.last) <= half ||
             shock.value == boundary.terminal;
    });
  });
}

class HorizonReader {
 public:
  HorizonReader(const Source& text, const ReadOptions& options, Companions& companions)
      : text_(text), options_(options), companions_(companions) {}

  // The file is read as written where that poses the same problem, since all horizons then share one solver.
  ModFile read_for(int horizon) {
    std::optional<ModFile> as_written;
    if (const auto refusal = refusal_of([&] { as_written = read({}); })) {
      // The file may fail only because the sweep's other values need arrays as long as the horizon.
      if (refusal_of([&] { as_written = read({{std::nullopt, horizon}}); })) throw InputError(*refusal);
      return as_edited(std::move(*as_written), horizon);
    }
    if (as_written->periods == horizon || !may_read_periods(*as_written)) return std::move(*as_written);
    std::optional<ModFile> edited;
    const auto refusal = refusal_of([&] { edited = read({{as_written->periods.value_or(0), horizon}}); });
    const bool is_edited = !refusal && edited->periods == horizon;
    if (is_edited && !have_same_formulas(*as_written, *edited, horizon) && !is_unclear(*as_written, *edited))
      return as_edited(std::move(*edited), horizon);
    if (is_edited ? is_unclear(*as_written, *edited) : !settles_early(*as_written))
      as_written->horizon_question = fmt::format(
          "this file's MATLAB is written for its own {} periods, and not for a horizon of {}. Change "
          "them in the file, or {}{}",
          as_written->periods.value_or(0), horizon, how_to_keep,
          refusal ? fmt::format(". With {} periods:\n{}", horizon, refusal->what()) : "");
    return std::move(*as_written);
  }

  // The scenarios share one reading, so it must also hold for a longer and a shorter horizon.
  ModFile read_for_several() {
    ModFile as_written = read({});
    if (!may_read_periods(as_written)) return as_written;
    const int periods = as_written.periods.value_or(0);
    for (const int horizon : {std::min<int>(2 * periods + 7, limits::periods), (periods + 1) / 2}) {
      std::optional<ModFile> edited;
      try {
        if (horizon > 0) edited = read({{periods, horizon}});
      } catch (const InputError&) {  // NOLINT(bugprone-empty-catch): the trial alone may pass a limit
      }
      if (edited && edited->periods == horizon
              ? have_same_formulas(as_written, *edited, horizon) && !is_unclear(as_written, *edited)
              : horizon < periods || horizon == 0 || settles_early(as_written))
        continue;
      as_written.horizon_question = fmt::format(
          "what this file's MATLAB gives depends on its periods, so one sweep cannot vary the horizon. Give "
          "horizon one number under [parameters], or write the shocks as formulas of t under [exogenous] and "
          "remove them from the file, or {}",
          how_to_keep);
      break;
    }
    return as_written;
  }

 private:
  static constexpr const char* how_to_keep =
      "write keep_periods = true in the sweep file to keep the shocks that it gives for its own periods";

  ModFile read(std::optional<ReadOptions::PeriodsEdit> edit) const {
    ReadOptions options = options_;
    options.edit = edit;
    return read_mod_file(text_, options, companions_);
  }

  static ModFile as_edited(ModFile file, int horizon) {
    file.readings.push_back(fmt::format("periods are {}", horizon));
    return file;
  }

  // After `T = 100; options_.periods = T;` a shock that lasts until T may or may not be meant to last longer.
  static bool is_unclear(const ModFile& as_written, const ModFile& edited) {
    return edited.names_periods && !settles_early(as_written);
  }

  bool may_read_periods(const ModFile& file) const {
    return file.may_read_periods || !companions_.digest().empty() ||
           std::ranges::any_of(std::array{"oo_", "options_", "eval"},
                               [&](const char* word) { return text_.text.find(word) != std::string::npos; });
  }

  const Source& text_;
  const ReadOptions& options_;
  Companions& companions_;
};

ModFile read_afresh(const Source& text, const ReadOptions& options, Companions& companions) {
  const auto given = options.given.values.find("horizon");
  const bool is_given = given != options.given.values.end();
  if (options.keeps_periods || (!is_given && !options.given.may_have_more))
    return read_mod_file(text, options, companions);
  HorizonReader reader(text, options, companions);
  const double horizon = is_given ? given->second.value_or(0) : 0;
  return horizon >= 1 && horizon <= limits::periods && horizon == std::floor(horizon)
             ? reader.read_for(static_cast<int>(horizon))
             : reader.read_for_several();
}

}  // namespace

ModFile read_for_horizon(const Source& text, const ReadOptions& options, Companions& companions) {
  return read_through_cache(text, options, companions,
                            [&] { return read_afresh(text, options, companions); });
}

}  // namespace episweep::dynare
