#include "expression/filter.hpp"

#include <algorithm>
#include <numeric>

#include "expression/lowering.hpp"

namespace episweep {
namespace {

constexpr int time_field = -1;

class FieldScope final : public Scope {
 public:
  FieldScope(Graph& graph, const std::vector<Field>& fields) : Scope(graph), fields_(fields) {}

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

  Names known_names() const override {
    Names names;
    for (const Field& field : fields_) names.push_back(field.name);
    return names;
  }

  const std::vector<Field>& fields_;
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
    : fields_(std::move(fields)), first_time_(first_time) {
  Graph graph;
  program_ = Program(Exprs{FieldScope(graph, fields_).lower_to_number(condition)});
  bool uses_time = false;
  for (const Symbol& symbol : program_.symbols()) {
    uses_time = uses_time || symbol.index == time_field;
    if (symbol.index != time_field) periods_ = std::max(periods_, fields_[symbol.index].periods);
  }
  if (uses_time && periods_ == 0) condition.refuse("t is the time along a path, and this uses no path");
}

std::vector<std::size_t> Filter::choose(std::uint64_t first, std::uint64_t count) const {
  std::vector<std::vector<double>> columns;
  std::vector<Program::Input> inputs;
  std::vector<int> periods(count);
  for (const Symbol& symbol : program_.symbols()) {
    if (symbol.index == time_field) {
      std::vector<double>& times = columns.emplace_back(periods_);
      std::iota(times.begin(), times.end(), first_time_);
      inputs.push_back({times.data(), 0});
      continue;
    }
    const Field& field = fields_[symbol.index];
    const std::vector<double>& values = columns.emplace_back(field.read(first, count));
    inputs.push_back({values.data(), std::max<std::size_t>(1, field.periods)});
    for (std::size_t row = 0; field.periods > 0 && row < count; ++row) {
      int length = static_cast<int>(field.periods);
      while (length > 0 && std::isnan(values[row * field.periods + length - 1])) --length;
      periods[row] = std::max(periods[row], length);
    }
  }
  std::vector<double> verdicts(count);
  program_.run(inputs, std::array{verdicts.data()}, count, {first_time_, periods});
  std::vector<std::size_t> chosen;
  for (std::size_t row = 0; row < count; ++row) {
    if (std::fabs(verdicts[row]) > 0) chosen.push_back(row);
  }
  return chosen;
}

}  // namespace episweep
