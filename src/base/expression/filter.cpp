#include "expression/filter.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "expression/lowering.hpp"
#include "expression/missing.hpp"
#include "expression/periods.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

constexpr int time_field = -1;

using RowPack = kernels::Pack<double, 8>;

// A tape's memory for rows whose paths have one length. A place holds a column and its periods per row.
struct FilteredRows {
  const std::vector<std::vector<double>>& columns;
  std::size_t first;
  std::size_t end;
  int length;
  int first_time;
  std::vector<double>& verdicts;

  int periods() const { return length; }
  RowPack load(Place place, int period) const {
    if (place.space == time_field) return first_time + period;
    const double* cells = columns[place.space].data() + (place.index > 0 ? period : 0);
    RowPack::Values values;
    for (int lane = 0; lane < RowPack::lanes; ++lane)
      values[lane] = cells[std::min(first + lane, end - 1) * std::max(1, place.index)];
    return RowPack::from(values);
  }
  void store(Place /*place*/, const RowPack& value) const {
    std::copy_n(value.values().items, end - first, &verdicts[first]);
  }
};

class FieldScope final : public Scope {
 public:
  FieldScope(Graph& graph, const std::vector<Field>& fields, int first_time)
      : Scope(graph), fields_(fields), first_time_(first_time) {}

 private:
  const Field& require(const Syntax& name) const {
    if (const Field* field = find_field(fields_, name.word)) return *field;
    if (name.word.starts_with("path_") &&
        std::none_of(fields_.begin(), fields_.end(), [](const Field& field) { return field.periods > 0; }))
      name.refuse("{} is not stored, nor is any other path", quote(name.word));
    refuse_unknown(name);
  }

  Expr symbol_of(const Field& field) const {
    return graph().symbol({0, static_cast<int>(&field - fields_.data())}, field.periods > 0);
  }

  // The text is as an export writes it, which is "none" or the names of all the members.
  static double set_named(const Field& field, const Syntax& text) {
    Names known = field.bits;
    known.emplace_back("none");
    unsigned set = 0;
    for (const std::string& word : split(text.word, ' ')) {
      const auto found = std::ranges::find(known, word);
      if (found == known.end())
        text.refuse("{} cannot hold {}. {}", field.name, quote(word), suggest(word, known));
      if (word != "none") set |= 1U << static_cast<unsigned>(found - known.begin());
    }
    return set;
  }

  bool may_lack_value(Expr operand) const override {
    return may_be_missing(operand, [](Symbol symbol) { return symbol.index != time_field; });
  }

  Expr value_of(const Syntax& name) override {
    if (name.word == "t") return graph().symbol({0, time_field}, true);
    const Field& field = require(name);
    if (!field.labels.empty())
      name.refuse(R"({0} is text. Compare it with text, as in {0} == "{1}")", name.word,
                  field.labels[field.name == "status" ? 1 : 0]);
    return symbol_of(field);
  }

  Expr has_label(const Syntax& name, const Syntax& text) override {
    const Field& field = require(name);
    if (!field.bits.empty())
      return graph().make(Op::equal, symbol_of(field), graph().constant(set_named(field, text)));
    if (field.labels.empty()) return Scope::has_label(name, text);
    auto found = std::find(field.labels.begin(), field.labels.end(), text.word);
    if (found == field.labels.end())
      found = std::find_if(field.labels.begin(), field.labels.end(),
                           [&](const std::string& label) { return fold(label) == fold(text.word); });
    if (found == field.labels.end())
      text.refuse("no {} here is {}. {}", name.word, quote(text.word), suggest(text.word, field.labels));
    return graph().make(Op::equal, symbol_of(field),
                        graph().constant(static_cast<double>(found - field.labels.begin())));
  }

  Expr lower_special_call(const Syntax& call) override {
    if (call.word == "at") require_possible_period(call, first_time_);
    return {};
  }

  Names known_names() const override {
    Names names;
    for (const Field& field : fields_) names.push_back(field.name);
    return names;
  }

  const std::vector<Field>& fields_;
  int first_time_;
};

}  // namespace

const Field* find_field(const std::vector<Field>& fields, std::string_view name) {
  const auto found =
      std::find_if(fields.begin(), fields.end(), [&](const Field& field) { return field.name == name; });
  return found == fields.end() ? nullptr : &*found;
}

std::vector<double> read_at(const Field& field, std::span<const std::uint64_t> rows) {
  constexpr std::size_t most_values = 1U << 15U;
  constexpr std::size_t longest_gap = 4096;  // values, which take about as long to read as starting again
  const std::size_t cells = std::max<std::size_t>(1, field.periods);
  std::vector<double> values;
  values.reserve(rows.size() * cells);
  for (std::size_t start = 0, end = 0; start < rows.size(); start = end) {
    end = start + 1;
    while (end < rows.size() && (rows[end] - rows[start]) * cells < most_values &&
           (rows[end] - rows[end - 1]) * cells < longest_gap + cells)
      ++end;
    const std::vector<double> block = field.read(rows[start], rows[end - 1] - rows[start] + 1);
    for (std::size_t i = start; i < end; ++i)
      std::copy_n(&block[(rows[i] - rows[start]) * cells], cells, std::back_inserter(values));
  }
  return values;
}

Filter::Filter(const Syntax& condition, std::vector<Field> fields, int first_time)
    : fields_(std::move(fields)), where_(condition.where()), first_time_(first_time) {
  Graph graph;
  const Store verdict{{}, FieldScope(graph, fields_, first_time).lower_to_number(condition)};
  std::map<Symbol, Place> places;
  bool uses_time = false;
  for (const Symbol& symbol : symbols_in(verdict.value)) {
    if (symbol.index == time_field) {
      uses_time = true;
      places[symbol] = {time_field, 0};
      continue;
    }
    const std::size_t periods = fields_[symbol.index].periods;
    periods_ = std::max(periods_, periods);
    if (periods > 0) read_horizons_ = fields_[symbol.index].read_horizons;
    places[symbol] = {static_cast<int>(used_.size()), static_cast<int>(periods)};
    used_.push_back(symbol.index);
  }
  const auto place_of = [&](Symbol symbol) { return places.at(symbol); };
  tape_ = write_tape({&verdict, 1}, place_of, first_time);
  if (read_horizons_) {
    const Store is_open{{},
                        depends_on_later_periods(verdict.value, first_time + static_cast<int>(periods_) - 1)};
    if (!is_open.value.is(0)) later_tape_ = write_tape({&is_open, 1}, place_of, first_time);
  }
  if (uses_time && periods_ == 0) condition.refuse("t is the time along a path, and this uses no path");
}

std::vector<std::size_t> Filter::choose(std::uint64_t first, std::uint64_t count) const {
  std::vector<std::vector<double>> columns;
  std::vector<int> periods(count);
  for (const int index : used_) {
    const Field& field = fields_[index];
    const std::vector<double>& values = columns.emplace_back(field.read(first, count));
    for (std::size_t row = 0; field.periods > 0 && row < count; ++row) {
      int length = static_cast<int>(field.periods);
      while (length > 0 && std::isnan(values[row * field.periods + length - 1])) --length;
      periods[row] = std::max(periods[row], length);
    }
  }
  const std::vector<double> horizons = read_horizons_ ? read_horizons_(first, count) : std::vector<double>();
  const auto stored = static_cast<double>(periods_);
  for (std::size_t row = 0; row < horizons.size(); ++row) {
    if (horizons[row] > 0) periods[row] = static_cast<int>(std::min(horizons[row], stored));
  }
  const auto run = [&](const Tape& tape) {
    std::vector<double> results(count);
    std::vector<RowPack> registers(tape.registers);
    for (std::size_t row = 0, end = 0; row < count; row = end) {
      while (end < std::min<std::size_t>(count, row + RowPack::lanes) && periods[end] == periods[row]) ++end;
      tape.run(registers.data(), FilteredRows{columns, row, end, periods[row], first_time_, results});
    }
    return results;
  };
  if (later_tape_ && std::ranges::any_of(horizons, [&](double horizon) { return horizon > stored; })) {
    const std::vector<double> is_open = run(*later_tape_);
    for (std::size_t row = 0; row < count; ++row) {
      if (horizons[row] > stored && is_open[row] != 0)
        refuse(where_,
               "some scenarios go on past the {} periods that are stored, and their later ones could change "
               "the answer. Put the formula of the path under [outcomes] and use that outcome here, or give "
               "the sweep a longer horizon",
               periods_);
    }
  }
  const std::vector<double> verdicts = run(tape_);
  std::vector<std::size_t> chosen;
  for (std::size_t row = 0; row < count; ++row) {
    if (std::fabs(verdicts[row]) > 0) chosen.push_back(row);
  }
  return chosen;
}

}  // namespace episweep
