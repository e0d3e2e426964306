#include "dynare/reading_cache.hpp"

#include <concepts>
#include <tuple>

#include "support/memo.hpp"

namespace episweep::dynare {
namespace {

// Lists the members of a struct. A structured binding must name them all, so a member that is added to the
// struct and not here stops the build, and cannot be left out of a key or of a kept reading.
#define EPISWEEP_MEMBERS(Type, ...)              \
  template <class Whole>                         \
  requires std::same_as<const Whole, const Type> \
  auto members_of_struct(Whole& whole) {         \
    auto& [__VA_ARGS__] = whole;                 \
    return std::tie(__VA_ARGS__);                \
  }

EPISWEEP_MEMBERS(Source, text, origins)
EPISWEEP_MEMBERS(Source::Origin, offset, where)
EPISWEEP_MEMBERS(GivenNames, values, used, may_have_more, differentiated)
EPISWEEP_MEMBERS(GivenPath, name, is_surprise, words, led)
EPISWEEP_MEMBERS(ReadOptions::PeriodsEdit, from, to)
EPISWEEP_MEMBERS(ReadOptions, dynare_version, simulation, simulation_where, given, most_steps, stem, paths,
                 ends, ends_where, lmmcp, assignment, keeps_periods, edit)
EPISWEEP_MEMBERS(Companions::Lookup, kind, name, answer)
EPISWEEP_MEMBERS(Declared, name, where, long_name, units)
EPISWEEP_MEMBERS(ParameterValue, result, ordinal, text, question, is_used, is_declared)
EPISWEEP_MEMBERS(Equation, residual, with_bound, where, tag, has_bound)
EPISWEEP_MEMBERS(Step, type, first_result, where, formulas, guesses, reason, complaint)
EPISWEEP_MEMBERS(Shock, first, last, value, where, learnt_in, effect)
EPISWEEP_MEMBERS(Boundary, initial, history, terminal, shocks)
EPISWEEP_MEMBERS(TypedEnd::Numbers, typed, steady)
EPISWEEP_MEMBERS(TypedEnd::Value, variable, period, typed, unknown, in_file, is_at_rest)
EPISWEEP_MEMBERS(TypedEnd, values, search)
EPISWEEP_MEMBERS(ModFile, graph, declared, boundaries, helpers, parameters, equations, steps, result_count,
                 periods, may_read_periods, names_periods, horizon_question, news, earlier_parameters, guess,
                 path_ends, path_news, rule_ends, rule_points, typed_ends, version_dependence, readings,
                 questions, warnings, notes, planner_constraints, planner_discount)
#undef EPISWEEP_MEMBERS

template <class T>
constexpr bool is_plain_data = std::is_arithmetic_v<T> || std::is_enum_v<T> || std::is_same_v<T, Node>;

// A list is its length and then its items, and a formula is the id of its node. Only the build that wrote
// these bytes ever reads them, so numbers are as they are in memory.
class ByteWriter {
 public:
  template <class... Values>
  static std::string write(const Values&... values) {
    ByteWriter writer;
    (writer.put(values), ...);
    return std::move(writer.bytes_);
  }

 private:
  void put(Expr formula) { put(formula.id); }
  void put(const std::shared_ptr<Graph>& graph) { put(graph->nodes()); }
  void put(const std::string& text) {
    put(text.size());
    bytes_ += text;
  }
  template <class First, class Second>
  void put(const std::pair<First, Second>& pair) {
    put(pair.first);
    put(pair.second);
  }
  template <class T>
  void put(const std::optional<T>& value) {
    put(value.has_value());
    if (value) put(*value);
  }
  template <class T>
  void put(const T& value) {
    if constexpr (is_plain_data<T>) {
      bytes_.append(reinterpret_cast<const char*>(&value), sizeof(T));
    } else if constexpr (requires { value.begin(); }) {
      put(value.size());
      for (const auto& item : value) put(item);
    } else {
      std::apply([this](const auto&... members) { (this->put(members), ...); }, members_of_struct(value));
    }
  }

  std::string bytes_;
};

class ByteReader {
 public:
  explicit ByteReader(std::string_view bytes) : rest_(bytes) {}

  template <class T>
  T read() {
    T value{};
    take(value);
    return value;
  }

 private:
  void take(Expr& formula) {
    take(formula.id);
    formula.graph = formula.id < 0 ? nullptr : graph_;
  }
  // The nodes are distinct, so each gets the id that it had.
  void take(std::shared_ptr<Graph>& graph) {
    graph_ = graph.get();
    for (auto count = read<std::size_t>(); count > 0; --count) graph_->add(read<Node>());
  }
  void take(std::string& text) {
    const auto size = read<std::size_t>();
    text = rest_.substr(0, size);
    rest_ = rest_.substr(size);
  }
  template <class T>
  void take(std::optional<T>& value) {
    if (read<bool>()) value = read<T>();
  }
  template <class T>
  void take(std::set<T>& items) {
    for (auto count = read<std::size_t>(); count > 0; --count) items.insert(read<T>());
  }
  template <class Key, class T>
  void take(std::map<Key, T>& items) {
    for (auto count = read<std::size_t>(); count > 0; --count) take(items[read<Key>()]);
  }
  template <class T>
  void take(T& value) {
    if constexpr (is_plain_data<T>) {
      rest_.copy(reinterpret_cast<char*>(&value), sizeof(T));
      rest_ = rest_.substr(sizeof(T));
    } else if constexpr (requires { value.begin(); }) {
      [[maybe_unused]] const auto size = read<std::size_t>();
      if constexpr (requires { value.resize(size); }) value.resize(size);
      for (auto& item : value) take(item);
    } else {
      std::apply([this](auto&... members) { (this->take(members), ...); }, members_of_struct(value));
    }
  }

  std::string_view rest_;
  Graph* graph_ = nullptr;
};

}  // namespace

ModFile read_through_cache(const Source& text, const ReadOptions& options, Companions& companions,
                           const std::function<ModFile()>& read) {
  constexpr std::size_t fewest_nodes = 1000;  // a file that makes fewer is read in a few milliseconds
  if (!companions.has_files()) return read();
  const std::string key = "reading" + ByteWriter::write(text, options, companions.start_recording());
  if (const std::optional<std::string> bytes = recall(key)) {
    ByteReader kept(*bytes);
    if (companions.replay(kept.read<std::vector<Companions::Lookup>>())) return kept.read<ModFile>();
  }
  ModFile file = read();
  if (file.graph->nodes().size() >= fewest_nodes)
    remember(key, ByteWriter::write(companions.lookups(), file));
  return file;
}

}  // namespace episweep::dynare
