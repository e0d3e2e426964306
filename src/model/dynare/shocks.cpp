#include "dynare/shocks.hpp"

#include "support/limits.hpp"

namespace episweep::dynare {
namespace {

using Shocks = std::vector<std::pair<int, Shock>>;

constexpr const char* shock_form = "A shock is written: var e; periods 1:4; values 0.1;";

void store(Workspace& workspace, Shocks shocks, const Syntax& place) {
  workspace.steps().spend(shocks.size(), place);
  if (shocks.size() > 20 * limits::periods)
    place.refuse("the file has more than {} shocks, which is the limit", with_commas(20UL * limits::periods));
  workspace.set("M_.det_shocks", std::make_shared<matlab::Array>(matlab::Array{
                                     .type = matlab::Array::Type::shocks, .shocks = std::move(shocks)}));
}

std::vector<Shock> read_periods(Cursor& cursor, int learnt_in) {
  std::vector<Shock> shocks;
  for (; !cursor.take(';'); cursor.take(',')) {
    const Syntax place = cursor.here();
    const int first = cursor.whole_number();
    shocks.push_back({first, cursor.take(':') ? cursor.whole_number() : first, {}, place.where(), learnt_in});
    if (first < 0 || shocks.back().last < first)
      place.refuse("periods count from 1, and a range rises. For earlier ones, use initval or histval");
    if (first < learnt_in && learnt_in > 1)
      place.refuse("this shock comes before period {}, in which people learn of it", learnt_in);
  }
  return shocks;
}

// Values stand side by side, so 0.1 -0.2 is two of them.
Exprs read_shock_value(Cursor& cursor, Workspace& workspace) {
  const Syntax place = cursor.here();
  Value value;
  if (cursor.take('(')) {
    value = workspace.evaluate(cursor.value())[0];
    cursor.expect(')');
  } else if (!cursor.next_word().empty()) {
    value = workspace.evaluate(cursor.name("a value"))[0];
  } else {
    value = workspace.at(place).scalar(cursor.number());
  }
  if (std::string_view("*/^").find(cursor.peek()) != std::string_view::npos)
    cursor.refuse("put a value that is a formula in brackets, as in (2*a)");
  if (value->is(matlab::Array::Type::not_known)) return {workspace.number(value, place)};
  return workspace.at(place).numeric(value)->numbers;
}

// A vector of values has one for each period of its range.
void add_shock(Shocks& all, int variable, const Shock& range, const Exprs& values, const Syntax& place) {
  if (values.size() != 1 && std::ssize(values) != range.last - range.first + 1)
    place.refuse("there are {} for periods {} to {}. Give one, or one for each",
                 count_of(values.size(), "value"), range.first, range.last);
  for (int i = 0; i < std::ssize(values); ++i) {
    if (i == 0 || values[i] != values[i - 1]) {
      Shock& shock = all.emplace_back(variable, range).second;
      shock.first += i;
      shock.value = values[i];
    }
    all.back().second.last = values.size() == 1 ? range.last : range.first + i;
  }
}

Shock::Effect read_effect(Cursor& cursor, int learnt_in) {
  if (cursor.take_word("values")) return Shock::Effect::level;
  const bool adds = cursor.take_word("add");
  if (learnt_in == 1 || (!adds && !cursor.take_word("multiply")))
    cursor.refuse("values are missing here. {}", shock_form);
  return adds ? Shock::Effect::add : Shock::Effect::multiply;
}

void read_path(Cursor& cursor, Workspace& workspace, int variable, int learnt_in,
               std::optional<Shock::Effect> multiplies, Shocks& all) {
  std::vector<Shock> ranges = read_periods(cursor, learnt_in);
  const Syntax place = cursor.here();
  const Shock::Effect effect = read_effect(cursor, learnt_in);
  std::size_t count = 0;
  for (; !cursor.take(';'); cursor.take(',')) {
    const Exprs values = read_shock_value(cursor, workspace);
    if (count++ >= ranges.size()) continue;
    ranges[count - 1].effect = multiplies.value_or(effect);
    add_shock(all, variable, ranges[count - 1], values, place);
  }
  if (count != ranges.size())
    place.refuse("there are {} for {}. Give one value for each period or range", count_of(count, "value"),
                 count_of(ranges.size(), "period"));
}

}  // namespace

bool read_shocks(Cursor& cursor, Workspace& workspace, int learnt_in, std::optional<Shock::Effect> multiplies,
                 bool overwrites) {
  const Syntax start = cursor.here();
  Shocks all = present_shocks(workspace, start);
  std::erase_if(all, [&](const auto& entry) {
    return overwrites && entry.second.learnt_in == learnt_in && entry.second.last != Shock::for_ever;
  });
  bool has_variances = false;
  while (!cursor.take_end()) {
    const bool is_correlation = cursor.take_word("corr");
    if (!is_correlation && !cursor.take_word("var"))
      cursor.refuse("this should be var, or end. {}", shock_form);
    const Syntax name = cursor.name("a variable in varexo");
    if (is_correlation || !cursor.take(';') || cursor.take_word("stderr")) {
      has_variances = true;
      cursor.skip_statement();
      continue;
    }
    const Symbol symbol = workspace.names().require(name, {kind::exogenous}, "a variable in varexo");
    if (!cursor.take_word("periods")) cursor.refuse("periods are missing here. {}", shock_form);
    read_path(cursor, workspace, symbol.index, learnt_in, multiplies, all);
  }
  store(workspace, std::move(all), start);
  return has_variances;
}

void read_learnt_terminal_values(Cursor& cursor, Workspace& workspace, int learnt_in) {
  const Syntax start = cursor.here();
  Shocks all = present_shocks(workspace, start);
  while (!cursor.take_end()) {
    const Syntax name = cursor.name("a variable, or end");
    const Symbol symbol = workspace.names().require(name, {kind::exogenous}, "a variable in varexo");
    const Shock::Effect effect = cursor.take('+')
                                     ? Shock::Effect::add
                                     : (cursor.take('*') ? Shock::Effect::multiply : Shock::Effect::level);
    cursor.expect('=');
    const Expr value = workspace.number(workspace.evaluate(cursor.value())[0], name);
    cursor.expect(';');
    all.emplace_back(symbol.index, Shock{learnt_in, Shock::for_ever, value, name.where(), learnt_in, effect});
  }
  store(workspace, std::move(all), start);
}

// In each period, new terminal values come first, and the shocks that are learnt with them then apply.
Shocks present_shocks(const Workspace& workspace, const Syntax& place) {
  const Value stored = workspace.get("M_.det_shocks");
  if (!stored->is(matlab::Array::Type::shocks) && workspace.at(place).settled(stored).size() > 0)
    place.refuse("M_.det_shocks has been replaced, which episweep cannot follow. Write a shocks block");
  Shocks all = stored->shocks;
  std::ranges::stable_sort(all, {}, [](const auto& entry) {
    return std::pair(entry.second.learnt_in, entry.second.last != Shock::for_ever);
  });
  return all;
}

}  // namespace episweep::dynare
