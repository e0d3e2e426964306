#include "equations/moved_ends.hpp"

#include <utility>

#include "dynare/step_values.hpp"
#include "spec/step_writer.hpp"
#include "support/error.hpp"

namespace episweep::codegen {
namespace {

using dynare::TypedEnd;

class EndProbe {
 public:
  EndProbe(const SweptFile& swept, const TypedEnd& end) : swept_(swept), end_(end) {
    Exprs typed;
    for (const TypedEnd::Value& value : end.values) typed.push_back(value.typed);
    typed_ = swept.to_formulas(typed);
    guesses_ = swept.to_formulas(end.search.guesses);
    add_search();
    choose_assignments();
  }

  void run() const {
    Changes base;
    std::array<Changes, 2> corners;
    list_ranges(base, corners);
    // The file's own numbers stay the guess, so that only the equations move a variable that they leave free.
    std::vector<double> start = swept_.usual;
    start.resize(first_guess_ + 2 * guesses_.size(), not_a_number);
    for (const auto& [column, guess] : guesses_in(start)) start[column] = guess;
    const std::vector<double> values = follow(start, base, true);
    // Where several parameters change at once, a typed value that moves may be meant to start away from rest.
    const std::vector<TypedEnd::Numbers> in_file = numbers_in_file();
    compare(values, in_file, {}, true);
    for (const Changes& corner : corners) compare(follow(values, corner), in_file, corner, true);
    std::vector<Changes> singles;
    for (const Changes& corner : corners) {
      for (const auto& change : corner) singles.push_back({change});
    }
    for (const Derivative& derivative : swept_.study.formulas.derivatives) {
      const int column = swept_.study.declaration().parameter(derivative.by).column;
      singles.push_back({{column, values[column] == 0 ? 0.01 : 0.99 * values[column]}});
    }
    for (const Changes& single : singles) compare(follow(values, single), numbers_in(values), single, false);
  }

 private:
  using Changes = std::map<int, double>;  // by column

  // The guesses and the solution have columns of their own here, after the model's.
  void add_search() {
    const int count = static_cast<int>(end_.search.guesses.size());
    std::vector<int> guesses;
    std::vector<int> solution;
    for (int unknown = 0; unknown < count; ++unknown) {
      guesses.push_back(first_guess_ + unknown);
      solution.push_back(first_guess_ + count + unknown);
    }
    search_ = dynare::root_assignment(end_.search, swept_.to_formulas, guesses, solution);
  }

  void choose_assignments() {
    needed_ = {search_.reads.begin(), search_.reads.end()};
    Exprs formulas = typed_;
    formulas.insert(formulas.end(), guesses_.begin(), guesses_.end());
    for (const auto& [column, path] : swept_.paths) formulas.push_back(path);
    for (const Symbol& symbol : symbols_in(formulas)) {
      if (symbol.kind == symbol_kind::column) needed_.insert(symbol.index);
    }
    const std::vector<Assignment>& all = swept_.study.formulas.assignments;
    for (std::size_t count = all.size(); count > 0; --count) {
      const Assignment& assignment = all[count - 1];
      if (std::ranges::none_of(assignment.writes, [&](int column) { return needed_.contains(column); }))
        continue;
      needed_.insert(assignment.reads.begin(), assignment.reads.end());
      assignments_.push_back(&assignment);
    }
    std::ranges::reverse(assignments_);
    assignments_.push_back(&search_);
  }

  // The base has the sweep's fixed values, and the file's own for what varies.
  void list_ranges(Changes& base, std::array<Changes, 2>& corners) const {
    for (const auto& [column, use] : swept_.study.ranges.all()) {
      if (use.origin != InputRanges::Origin::sweep || !needed_.contains(column)) continue;
      const double usual = swept_.usual[column];
      const double middle = std::isnan(usual) ? 1 : usual;
      const double step = middle == 0 ? 0.01 : 0.01 * std::fabs(middle);
      const double low = std::isfinite(use.lowest) ? use.lowest : middle - step;
      const double high = std::isfinite(use.highest) ? use.highest : middle + step;
      base[column] = low == high || std::isnan(usual) ? low : usual;
      if (low == high) continue;
      corners[0][column] = low;
      corners[1][column] = high;
    }
  }

  static double value_of(Expr formula, const std::vector<double>& values, double time = 0) {
    return evaluate(
        formula, [&](int column) { return values[column]; }, time);
  }

  Changes guesses_in(const std::vector<double>& values) const {
    Changes guesses;
    for (int i = 0; i < std::ssize(guesses_); ++i) guesses[first_guess_ + i] = value_of(guesses_[i], values);
    return guesses;
  }

  // A shock that has all but died out by the horizon is not a permanent one.
  bool dies_out(int column, const std::vector<double>& values) const {
    constexpr int samples = 32;
    const double horizon = values[swept_.study.declaration().horizon().column];
    const double left = std::fabs(values[column] - swept_.usual[column]);
    for (int sample = 0; sample < samples && left > 0; ++sample) {
      const double value =
          value_of(swept_.paths.at(column), values, 1 + std::floor(horizon * sample / samples));
      if (left < 1e-3 * std::fabs(value - swept_.usual[column])) return true;
    }
    return false;
  }

  // Returns the values with these changes, and with all that follows from them.
  std::vector<double> follow(std::vector<double> values, const Changes& changes,
                             bool is_first = false) const {
    std::set<int> moved;
    const auto set = [&](int column, double value) {
      if (std::exchange(values[column], value) != value) moved.insert(column);
    };
    for (const auto& [column, value] : changes) set(column, value);
    for (const Assignment* assignment : assignments_) {
      const int first = assignment->writes[0];
      const bool is_stale = is_first || std::ranges::any_of(assignment->reads, [&](int column) {
                              return moved.contains(column);
                            });
      if (changes.contains(first) || !is_stale) continue;
      const std::vector<double> found = evaluate(*assignment, [&](int column) { return values[column]; });
      for (std::size_t i = 0; i < found.size(); ++i) set(assignment->writes[i], found[i]);
      if (swept_.paths.contains(first) && dies_out(first, values)) values[first] = swept_.usual[first];
    }
    return values;
  }

  std::vector<TypedEnd::Numbers> numbers_in_file() const {
    std::vector<TypedEnd::Numbers> numbers;
    for (const TypedEnd::Value& value : end_.values) numbers.push_back(value.in_file);
    return numbers;
  }

  std::vector<TypedEnd::Numbers> numbers_in(const std::vector<double>& values) const {
    std::vector<TypedEnd::Numbers> numbers;
    for (std::size_t i = 0; i < typed_.size(); ++i)
      numbers.push_back({value_of(typed_[i], values), values[search_.writes[end_.values[i].unknown]]});
    return numbers;
  }

  // Refuses where the steady state has moved, and the typed value has not moved with it.
  void compare(const std::vector<double>& values, const std::vector<TypedEnd::Numbers>& before,
               const Changes& changes, bool only_if_typed_stays) const {
    constexpr double noticeable = 1e-7;
    if (std::ranges::any_of(search_.reads, [&](int column) { return std::isnan(values[column]); })) return;
    const std::vector<TypedEnd::Numbers> after = numbers_in(values);
    for (std::size_t i = 0; i < after.size(); ++i) {
      if (std::isnan(after[i].typed) || std::isnan(before[i].gap())) continue;
      const auto has_moved = [&](double from, double to) {
        return !(std::fabs(TypedEnd::Numbers{from, to}.gap()) <= noticeable);
      };
      if (only_if_typed_stays && has_moved(before[i].typed, after[i].typed)) continue;
      const auto keeps_gap = [&](const TypedEnd::Numbers& numbers) {
        return std::fabs(numbers.gap() - before[i].gap()) <= noticeable;
      };
      if (!has_moved(before[i].steady, after[i].steady) || keeps_gap(after[i])) continue;
      // Values that do follow may be too far from the file's for a search from there.
      const TypedEnd::Numbers nearby = numbers_in(follow(values, guesses_in(values)))[i];
      if (!keeps_gap(nearby)) ask(end_.values[i], nearby, changes);
    }
  }

  [[noreturn]] void ask(const TypedEnd::Value& value, const TypedEnd::Numbers& swept,
                        const Changes& changes) const {
    const dynare::Declared& variable = swept_.file.declared[dynare::kind::endogenous][value.variable];
    Names settings;
    for (const auto& [column, number] : changes)
      settings.push_back(
          fmt::format("{} = {:g}", swept_.study.declaration().parameter_in(column)->name, number));
    const char* verb = value.period > 0 ? "ends" : "starts";
    refuse(
        variable.where,
        R"(the file's own scenario {0} at rest, in numbers that do not follow this sweep. With {1}, {2} {0} at {3:g}, and {4}. Write ends = "steady" in the sweep file to solve such steady states again, or ends = "file" to keep the file's numbers)",
        verb, settings.empty() || settings.size() > 4 ? "the sweep's values" : join(settings), variable.name,
        swept.typed,
        std::isnan(swept.steady) ? "no steady state is found"
                                 : fmt::format("its steady state is {:g}", swept.steady));
  }

  const SweptFile& swept_;
  const TypedEnd& end_;
  int first_guess_ = swept_.study.declaration().column_count;
  Exprs typed_;
  Exprs guesses_;  // a scenario's own values at this end
  Assignment search_;
  std::set<int> needed_;                        // the columns that the typed values and the search rest on
  std::vector<const Assignment*> assignments_;  // that fill those, in their order, and then the search
};

}  // namespace

void refuse_moved_ends(const SweptFile& swept) {
  for (const TypedEnd& end : swept.file.typed_ends) EndProbe(swept, end).run();
}

}  // namespace episweep::codegen
