#include "run/scenario_matcher.hpp"

#include <bit>
#include <numeric>

#include "support/random.hpp"

namespace episweep {
namespace {

std::uint64_t add_to_hash(std::uint64_t hash, double value) {
  return mix_bits(hash ^ (std::isnan(value) ? 1 : std::bit_cast<std::uint64_t>(value + 0.0)));  // -0 is 0
}

}  // namespace

std::vector<double> ScenarioMatcher::Input::read(std::span<const std::uint64_t> scenarios) const {
  if (field == nullptr) return std::vector(scenarios.size(), not_a_number);
  std::vector<double> values = read_at(*field, scenarios);
  for (double& value : values) {
    if (!codes.empty() && !std::isnan(value)) value = codes.at(static_cast<std::size_t>(value));
  }
  return values;
}

ScenarioMatcher::ScenarioMatcher(const CubeReader& cube, std::mutex& mutex, const Sweep& sweep,
                                 const Setup& setup)
    : cube_(cube),
      mutex_(mutex),
      sweep_(sweep),
      saved_(cube, Path(sweep.name).parent_path()),
      completed_(setup) {
  saved_.require_every_input("--reuse");
  for (const Parameter& parameter : sweep.declaration().parameters) {
    const Field* field = find_field(saved_.fields(), parameter.name);
    // Such a parameter acts only through the model's, or on datasets that the old cube cannot have.
    if (field == nullptr && (parameter.is_users || setup.leaves_open(parameter))) continue;
    inputs_.push_back({&parameter, field,
                       field == nullptr ? std::vector<double>() : translate_labels(parameter, field->labels),
                       contains(setup.workload().solved_for, parameter.name)});
  }
  extends_ = map_dimensions();
  if (!extends_) index_scenarios();
}

// Returns this sweep's code for each old label, or -1. A file's name matches only if its text was the same
// too.
std::vector<double> ScenarioMatcher::translate_labels(const Parameter& parameter, const Names& labels) const {
  if (!parameter.is_label()) return std::vector<double>(labels.size(), -1);
  std::unordered_map<std::string, double> code_of;
  for (const std::string& label : sweep_.study->labels(parameter)) code_of.emplace(label, code_of.size());
  const std::optional<char> mark = sweep_.files.csv_options.decimal_mark;
  const bool is_read_alike =
      cube_.layout().get(attribute::csv_decimal) == (mark ? std::string(1, *mark) : "");
  std::vector<double> codes;
  for (const std::string& label : labels) {
    const std::string* file = parameter.kind == Kind::text ? sweep_.files.copy_of(label) : nullptr;
    const bool is_same =
        file == nullptr || (is_read_alike && find_copy(cube_.layout(), parameter.name, label) == *file);
    codes.push_back(is_same && code_of.contains(label) ? code_of.at(label) : -1);
  }
  return codes;
}

bool ScenarioMatcher::map_dimensions() {
  const Layout& old = cube_.layout();
  for (const Axis& axis : old.axes) {
    const auto input = std::find_if(inputs_.begin(), inputs_.end(), [&](const Input& candidate) {
      return candidate.parameter->name == axis.name;
    });
    if (input == inputs_.end()) {
      if (axis.name != "sample" || old.get(attribute::sample_method).empty() ||
          sweep_.design.factors().empty())
        return false;
      dimensions_.push_back({nullptr, {}, axis.size});
      continue;
    }
    Dimension& dimension = dimensions_.emplace_back(Dimension{&*input, {}, axis.size});
    for (std::uint64_t i = 0; i < axis.size; ++i)
      dimension.positions.emplace(
          input->codes.empty() ? axis.at(i) : input->codes.at(static_cast<std::size_t>(axis.at(i))), i);
  }
  return true;
}

void ScenarioMatcher::index_scenarios() {
  cube_.for_each_block(1, [&](std::uint64_t first, std::uint64_t count) {
    std::vector<std::uint64_t> scenarios(count);
    std::iota(scenarios.begin(), scenarios.end(), first);
    const std::vector<Status> statuses = cube_.read_statuses(first, count);
    std::vector<std::uint64_t> hashes(count);
    for (const Input& input : inputs_) {
      if (input.is_solved_for) continue;
      const std::vector<double> values = input.read(scenarios);
      for (std::size_t i = 0; i < count; ++i) hashes[i] = add_to_hash(hashes[i], values[i]);
    }
    for (std::size_t i = 0; i < count; ++i) {
      if (statuses[i] == Status::solved) index_.emplace_back(hashes[i], first + i);
    }
  });
  std::sort(index_.begin(), index_.end());
}

std::optional<std::uint64_t> ScenarioMatcher::place_by_dimensions(const Batch& inputs, int scenario) const {
  const Design& design = sweep_.design;
  std::uint64_t place = 0;
  for (const Dimension& dimension : dimensions_) {
    std::uint64_t position = (inputs.first() + scenario) / design.row_count() % design.sample_count();
    if (dimension.input != nullptr) {
      const auto found = dimension.positions.find(inputs.value(dimension.input->parameter->column, scenario));
      position = found == dimension.positions.end() ? dimension.size : found->second;
    }
    if (position >= dimension.size) return std::nullopt;
    place = place * dimension.size + position;
  }
  place -= cube_.layout().first();
  return place < cube_.size() ? std::optional(place) : std::nullopt;
}

std::optional<std::uint64_t> ScenarioMatcher::place_by_index(const Batch& inputs, int scenario) const {
  std::uint64_t hash = 0;
  for (const Input& input : inputs_) {
    if (!input.is_solved_for) hash = add_to_hash(hash, inputs.value(input.parameter->column, scenario));
  }
  const auto found =
      std::lower_bound(index_.begin(), index_.end(), std::pair<std::uint64_t, std::uint64_t>(hash, 0));
  return found != index_.end() && found->first == hash ? std::optional(found->second) : std::nullopt;
}

// A place in the old cube is only a guess. It is a match if every input there is the same.
Matches ScenarioMatcher::find(std::uint64_t first, int count) const {
  Batch batch;
  completed_.fill(batch, sweep_.design, first, count);
  std::vector<std::pair<std::uint64_t, int>> guesses;
  for (int scenario = 0; scenario < count; ++scenario) {
    const auto place = extends_ ? place_by_dimensions(batch, scenario) : place_by_index(batch, scenario);
    if (place && batch.statuses()[scenario] == Status::pending) guesses.emplace_back(*place, scenario);
  }
  std::sort(guesses.begin(), guesses.end());
  std::vector<std::uint64_t> scenarios;
  for (const auto& [old, row] : guesses) scenarios.push_back(old);

  const std::scoped_lock lock(mutex_);
  std::vector<double> statuses = read_at(*find_field(saved_.fields(), "status"), scenarios);
  for (const Input& input : inputs_) {
    const std::vector<double> values = input.read(scenarios);
    for (std::size_t i = 0; i < values.size(); ++i) {
      const double value = batch.value(input.parameter->column, guesses[i].second);
      if (!is_same_number(value, values[i]) && !(input.is_solved_for && std::isnan(value))) statuses[i] = 0;
    }
  }
  Matches matches;
  for (std::size_t i = 0; i < guesses.size(); ++i) {
    if (!is_solved(statuses[i])) continue;
    matches.places.push_back(guesses[i].second);
    matches.scenarios.push_back(scenarios[i]);
  }
  return matches;
}

}  // namespace episweep
