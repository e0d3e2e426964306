// A sweep's horizon takes the place of the file's periods, which its MATLAB may read.
#include <bit>
#include <unordered_map>

#include "dynare/companions.hpp"
#include "dynare/mod_file.hpp"
#include "dynare/refusals.hpp"

namespace episweep::dynare {
namespace {

// A number for each formula of a file, which is the same for the same formula in another reading.
class Fingerprints {
 public:
  explicit Fingerprints(const ModFile& file) : file_(file), results_(file.result_count) {
    std::map<int, std::uint64_t> parameters;
    for (std::size_t i = 0; i < file.parameters.size(); ++i) parameters[file.parameters[i].result] = i + 1;
    for (const Step& step : file.steps) {
      std::uint64_t own = parameters[step.first_result];
      for (const Exprs* formulas : {&step.formulas, &step.guesses}) {
        for (const Expr formula : *formulas) own = mix(own, of(formula));
      }
      for (std::size_t i = 0; i < std::max<std::size_t>(step.guesses.size(), 1); ++i)
        results_[step.first_result + i] = mix(own, i);
    }
  }

  // Of all that decides the solution at this horizon.
  std::vector<std::uint64_t> of_problem(int horizon) {
    std::set<std::uint64_t> steps;
    for (const Step& step : file_.steps) steps.insert(results_[step.first_result]);
    std::vector<std::uint64_t> all(steps.begin(), steps.end());
    Exprs equations;
    for (const Equation& equation : file_.equations)
      all.push_back(of(equations.emplace_back(equation.with_bound)));
    std::vector<int> leads(file_.boundaries[kind::exogenous].size());
    for (const Symbol& variable : symbols_in(equations)) {
      if (variable.kind > kind::exogenous) continue;
      const Boundary& boundary = file_.boundaries.at(variable.kind)[variable.index];
      for (int period = 0; period > variable.shift; --period) all.push_back(of(boundary.in_past(period)));
      if (variable.kind == kind::exogenous) {
        leads[variable.index] = std::max(leads[variable.index], variable.shift);
      } else if (variable.shift > 0) {
        all.push_back(of(boundary.terminal));
      }
    }
    for (std::size_t i = 0; i < leads.size(); ++i)
      append_path(file_.boundaries[kind::exogenous][i], horizon, leads[i], all);
    return all;
  }

 private:
  static std::uint64_t mix(std::uint64_t first, std::uint64_t second) {
    const std::uint64_t both = (std::rotl(first, 23) + second + 1) * 0x9e3779b97f4a7c15;
    return (both ^ (both >> 31)) * 0xbf58476d1ce4e5b9;
  }

  // With a list in place of recursion, since a loop in the file can make a chain of any length.
  std::uint64_t of(Expr formula) {
    for (std::vector<int> open{formula.id}; !open.empty();) {
      const int id = open.back();
      const Node& node = file_.graph->nodes()[id];
      for (const int operand : node.operands) {
        if (!nodes_.contains(operand)) open.push_back(operand);
      }
      if (open.back() != id) continue;
      nodes_[id] = of_node(node);
      open.pop_back();
    }
    return nodes_.at(formula.id);
  }

  std::uint64_t of_node(const Node& node) const {
    if (node.op == Op::constant) return mix(0, std::bit_cast<std::uint64_t>(node.value));
    const Symbol& symbol = node.symbol;
    if (node.op == Op::symbol && symbol.kind == kind::result)
      return symbol.index < std::ssize(results_) ? results_[symbol.index] : 0;
    if (node.op == Op::symbol) return mix(mix(mix(1, symbol.kind), symbol.index), symbol.shift);
    auto own = static_cast<std::uint64_t>(node.op);
    if (node.op == Op::add || node.op == Op::multiply)
      return mix(own, nodes_.at(node.operands[0]) + nodes_.at(node.operands[1]));
    for (const int operand : node.operands) own = mix(own, nodes_.at(operand));
    return own;
  }

  void append_path(const Boundary& boundary, int horizon, int lead, std::vector<std::uint64_t>& all) {
    std::vector<std::uint64_t> path(horizon + lead, of(boundary.terminal));
    for (const Shock& shock : boundary.shocks) {
      const int last = shock.last == Shock::to_horizon ? horizon : std::min(shock.last, horizon + lead);
      const bool replaces = shock.effect == Shock::Effect::level && shock.learnt_in == 1;
      for (int period = shock.first; period <= last; ++period)
        path[period - 1] = replaces ? of(shock.value) : mix(path[period - 1], of(shock.value));
    }
    all.insert(all.end(), path.begin(), path.end());
  }

  const ModFile& file_;
  std::vector<std::uint64_t> results_;
  std::unordered_map<int, std::uint64_t> nodes_{{-1, 0}};
};

bool are_alike_at(int horizon, const ModFile& first, const ModFile& second) {
  return Fingerprints(first).of_problem(horizon) == Fingerprints(second).of_problem(horizon);
}

// Whether no exogenous variable moves in the second half of the file's periods, so that their end cuts
// nothing.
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

  // The file's own reading is kept where it serves, since then all horizons share one solver.
  ModFile read_for(int horizon) {
    std::optional<ModFile> own;
    if (const auto refusal = refusal_of([&] { own = read({}); })) {
      // The sweep's other values may need the longer arrays.
      if (refusal_of([&] { own = read({{std::nullopt, horizon}}); })) throw InputError(*refusal);
      return as_edited(std::move(*own), horizon);
    }
    if (own->periods == horizon || !may_read_periods(*own)) return std::move(*own);
    std::optional<ModFile> edited;
    const auto refusal = refusal_of([&] { edited = read({{own->periods.value_or(0), horizon}}); });
    const bool is_edited = !refusal && edited->periods == horizon;
    if (is_edited && !are_alike_at(horizon, *own, *edited) && !is_unclear(*own, *edited))
      return as_edited(std::move(*edited), horizon);
    if (is_edited ? is_unclear(*own, *edited) : !settles_early(*own))
      own->horizon_question = fmt::format(
          "this file's MATLAB is written for its own {} periods, and not for a horizon of {}. Change "
          "them in the file, or {}{}",
          own->periods.value_or(0), horizon, how_to_keep,
          refusal ? fmt::format(". With {} periods:\n{}", horizon, refusal->what()) : "");
    return std::move(*own);
  }

  // The scenarios share one reading, so that must hold for a longer and a shorter horizon.
  ModFile read_for_several() {
    ModFile own = read({});
    if (!may_read_periods(own)) return own;
    const int periods = own.periods.value_or(0);
    for (const int horizon : {std::min<int>(2 * periods + 7, limits::periods), (periods + 1) / 2}) {
      std::optional<ModFile> edited;
      try {
        if (horizon > 0) edited = read({{periods, horizon}});
      } catch (const InputError&) {  // NOLINT(bugprone-empty-catch): a trial may pass a limit that no
                                     // scenario does
      }
      if (edited && edited->periods == horizon
              ? are_alike_at(horizon, own, *edited) && !is_unclear(own, *edited)
              : horizon < periods || horizon == 0 || settles_early(own))
        continue;
      own.horizon_question = fmt::format(
          "what this file's MATLAB gives depends on its periods, so one sweep cannot vary the horizon. Give "
          "horizon one number under [parameters], or write the shocks as formulas of t under [exogenous] and "
          "remove them from the file, or {}",
          how_to_keep);
      break;
    }
    return own;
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
  static bool is_unclear(const ModFile& own, const ModFile& edited) {
    return edited.names_periods && !settles_early(own);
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

}  // namespace

ModFile read_for_horizon(const Source& text, const ReadOptions& options, Companions& companions) {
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

}  // namespace episweep::dynare
