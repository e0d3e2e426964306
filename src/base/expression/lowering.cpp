#include "expression/lowering.hpp"

#include <algorithm>
#include <map>
#include <numbers>

#include "expression/missing.hpp"

namespace episweep {
namespace {

using Functions = std::map<std::string, Op>;

template <Op Which>
Expr plainly(Expr a) {
  return a.graph->make(Which, a);
}

Expr increased(Expr a, double b) { return a + a.graph->constant(b); }
Expr over(Expr a, Expr b) { return a.graph->make(Op::divide, a, b); }
Expr over(Expr a, double b) { return over(a, a.graph->constant(b)); }
// Extends an odd function from `size`, its value at |a|, to all of a.
Expr signed_as(Expr a, Expr size) {
  return select(a.graph->make(Op::less, a, a.graph->constant(0)), -size, size);
}
Expr size_of(Expr a) { return signed_as(a, a); }
Expr arcsine(Expr a) {
  return a.graph->constant(2) *
         plainly<Op::atan>(over(a, increased(plainly<Op::sqrt>(increased(-a, 1) * increased(a, 1)), 1)));
}

Expr hyperbolic_tangent(Expr a) {
  const Expr decay = plainly<Op::exp>(a.graph->constant(-2) * size_of(a));
  return signed_as(a, over(increased(-decay, 1), increased(decay, 1)));
}

const std::map<std::string, Expr (*)(Expr)>& functions_of_a_number() {
  static const std::map<std::string, Expr (*)(Expr)> functions{
      {"log", plainly<Op::log>},
      {"ln", plainly<Op::log>},
      // In a path, the bounds within logarithm_to would count as kinks.
      {"log10",
       [](Expr a) {
         return a.node().timed == 0 ? logarithm_to(10, a) : over(plainly<Op::log>(a), std::numbers::ln10);
       }},
      {"exp", plainly<Op::exp>},
      {"sqrt", plainly<Op::sqrt>},
      {"cbrt",
       [](Expr a) { return signed_as(a, a.graph->make(Op::power, size_of(a), a.graph->constant(1.0 / 3))); }},
      {"abs", plainly<Op::abs>},
      {"sign", plainly<Op::sign>},
      {"floor", plainly<Op::floor>},
      {"ceil", [](Expr a) { return a.graph->constant(0) - plainly<Op::floor>(-a); }},
      {"round", [](Expr a) { return signed_as(a, plainly<Op::floor>(increased(size_of(a), 0.5))); }},
      {"erf", plainly<Op::erf>},
      {"erfc", plainly<Op::erfc>},
      {"sin", plainly<Op::sin>},
      {"cos", plainly<Op::cos>},
      {"tan", [](Expr a) { return over(plainly<Op::sin>(a), plainly<Op::cos>(a)); }},
      {"asin", arcsine},
      {"acos", [](Expr a) { return increased(-arcsine(a), std::numbers::pi / 2); }},
      {"atan", plainly<Op::atan>},
      {"sinh", [](Expr a) { return over(plainly<Op::exp>(a) - plainly<Op::exp>(-a), 2); }},
      {"cosh", [](Expr a) { return over(plainly<Op::exp>(a) + plainly<Op::exp>(-a), 2); }},
      {"tanh", hyperbolic_tangent},
      {"asinh",
       [](Expr a) {
         return signed_as(a, plainly<Op::log>(size_of(a) + plainly<Op::sqrt>(increased(a * a, 1))));
       }},
      {"acosh",
       [](Expr a) {
         return plainly<Op::log>(a +
                                 plainly<Op::sqrt>(increased(a, -1)) * plainly<Op::sqrt>(increased(a, 1)));
       }},
      {"atanh", [](Expr a) { return over(plainly<Op::log>(over(increased(a, 1), increased(-a, 1))), 2); }}};
  return functions;
}

const Functions& functions_of_a_path() {
  static const Functions functions{{"min", Op::lowest},
                                   {"max", Op::highest},
                                   {"argmin", Op::time_of_lowest},
                                   {"argmax", Op::time_of_highest},
                                   {"sum", Op::sum},
                                   {"mean", Op::mean},
                                   {"first", Op::first},
                                   {"last", Op::last},
                                   {"at", Op::at}};
  return functions;
}

void require_arguments(const Syntax& call, std::size_t count) {
  if (call.parts.size() != count)
    call.refuse("{} takes {}, not {}", call.word, count_of(count, "value"), call.parts.size());
}

Expr is_false(Expr a) { return a.graph->make(Op::equal, a, a.graph->constant(0)); }

// Small whole powers are products, which are faster and hold for a negative base in SIMD too.
Expr raise(Expr base, Expr exponent) {
  Graph& graph = *base.graph;
  if (exponent.is(1)) return base;
  if (exponent.is(-1)) return graph.make(Op::divide, graph.constant(1), base);
  if (!exponent.is(2) && !exponent.is(3) && !exponent.is(4)) return graph.make(Op::power, base, exponent);
  const Expr square = graph.make(Op::multiply, base, base);
  return exponent.is(2) ? square : graph.make(Op::multiply, square, exponent.is(3) ? base : square);
}

}  // namespace

// log_b(a) = n + log(a / b^n) / log(b), where n is the nearest whole power. Adding and subtracting 1.5 * 2^52
// rounds to n with no jump that a derivative would have to mind.
Expr logarithm_to(double base, Expr a) {
  Graph& graph = *a.graph;
  const auto roughly = [&](Expr number) { return over(plainly<Op::log>(number), std::log(base)); };
  const double most = std::floor(std::log(std::numeric_limits<double>::max()) / std::log(base)) - 1;
  const Expr bounded =
      graph.make(Op::min, graph.make(Op::max, roughly(a), graph.constant(-most)), graph.constant(most));
  const Expr large = graph.constant(0x1.8p52);
  const Expr power = graph.make(Op::subtract, graph.make(Op::add, bounded, large), large);
  return graph.make(Op::add, power, roughly(over(a, graph.make(Op::power, graph.constant(base), power))));
}

Expr apply_function(const std::string& name, Expr a) {
  const auto found = functions_of_a_number().find(name);
  return found == functions_of_a_number().end() ? Expr{} : found->second(a);
}

Expr apply_operator(const std::string& word, Expr a, Expr b) {
  Graph& graph = *a.graph;
  static const Functions plain{{"+", Op::add},    {"-", Op::subtract}, {"*", Op::multiply},
                               {"/", Op::divide}, {"<", Op::less},     {"<=", Op::less_equal},
                               {"==", Op::equal}};
  if (const auto found = plain.find(word); found != plain.end()) return graph.make(found->second, a, b);
  if (word == "^") return raise(a, b);
  if (word == "!=") return is_false(graph.make(Op::equal, a, b));
  if (word == ">" || word == ">=") return graph.make(word == ">" ? Op::less : Op::less_equal, b, a);
  const Expr is_b = is_false(is_false(b));
  return graph.make(word == "and" || word == "&&" ? Op::min : Op::max, is_false(is_false(a)), is_b);
}

Expr normal_distribution(bool is_cumulative, Expr value, Expr mean, Expr spread) {
  Graph& graph = *value.graph;
  const Expr score = (value - mean) / spread;
  if (is_cumulative)
    return graph.constant(0.5) * graph.make(Op::erfc, graph.constant(-std::numbers::sqrt2 / 2) * score);
  return graph.constant(std::numbers::inv_sqrtpi / std::numbers::sqrt2) / spread *
         graph.make(Op::exp, graph.constant(-0.5) * (score * score));
}

Expr Scope::lower(const Syntax& syntax) {
  switch (syntax.kind) {
    case Syntax::Kind::number:
      return graph_.constant(syntax.value);
    case Syntax::Kind::name:
      return value_of(syntax);
    case Syntax::Kind::call:
      return lower_call(syntax);
    case Syntax::Kind::operation:
      return lower_operation(syntax);
    case Syntax::Kind::text:
      syntax.refuse(R"(text can only be compared with a name, as in region == "SP")");
    default:
      syntax.refuse("square brackets have no meaning here. {}",
                    is_dynare() ? "Write a single value, with round brackets"
                                : "For a path's value in one period, write at(path_NAME, time)");
  }
}

Expr Scope::lower_to_number(const Syntax& syntax) {
  const Expr result = lower(syntax);
  if (result.node().timed != 0)
    syntax.refuse(
        "this has a value in each period. Make one number of it with sum, mean, min, max, argmin, argmax, "
        "first, last or at");
  return result;
}

Expr Scope::has_label(const Syntax& name, const Syntax& /*text*/) {
  value_of(name);
  name.refuse("{} is a number, so it cannot be compared with text", quote(name.word));
}

void Scope::refuse_unknown(const Syntax& name) const {
  name.refuse("unknown name {}. {}", quote(name.word), suggest(name.word, known_names()));
}

Expr Scope::lower_operation(const Syntax& syntax) {
  const std::string& word = syntax.word;
  if (word == ":" || word == "in")
    syntax.refuse("{} has a meaning only in a .mod file's macros", quote(word));
  if (is_dynare() && contains({"and", "&&", "or", "||", "not", "!"}, word))
    syntax.refuse("Dynare has no {} here. Multiply comparisons instead, as in (a > 0)*(b > 0)", quote(word));
  if (syntax.parts.size() == 1) {
    const Expr a = lower(syntax.parts[0]);
    if (word == "+") return a;
    return word == "-" ? graph_.make(Op::negate, a) : guard(is_false(a), word, {&a, 1});
  }
  for (const std::size_t side : {0, 1}) {
    const Syntax& name = syntax.parts[side];
    const Syntax& text = syntax.parts[1 - side];
    if ((word == "==" || word == "!=") && name.kind == Syntax::Kind::name && text.kind == Syntax::Kind::text)
      return word == "==" ? has_label(name, text) : is_false(has_label(name, text));
  }
  const Expr a = lower(syntax.parts[0]);
  const std::array operands{a, lower(syntax.parts[1])};
  const Expr result = apply_operator(word, a, operands[1]);
  const bool is_arithmetic = word.size() == 1 && word.find_first_of("+-*/^") == 0;
  return is_dynare() || is_arithmetic ? result : guard(result, word, operands);
}

Expr Scope::guard(Expr verdict, const std::string& word, std::span<const Expr> operands) const {
  Exprs doubtful;
  for (const Expr operand : operands) {
    if (may_lack_value(operand)) doubtful.push_back(operand);
  }
  return unless_missing(verdict, word, operands, doubtful);
}

bool Scope::may_lack_value(Expr operand) const {
  return std::ranges::any_of(parts_of(operand), [](Expr part) { return part.node().op == Op::at; });
}

Expr Scope::lower_call(const Syntax& call) {
  if (const Expr special = lower_special_call(call); special.graph != nullptr) return special;
  const std::string& name = call.word;
  if (functions_of_a_number().contains(name)) {
    require_arguments(call, 1);
    return apply_function(name, lower(call.parts[0]));
  }
  if ((name == "min" || name == "max") && (is_dynare() || call.parts.size() != 1)) {
    require_arguments(call, 2);
    const Expr a = lower(call.parts[0]);
    return graph_.make(name == "min" ? Op::min : Op::max, a, lower(call.parts[1]));
  }
  if (name == "normcdf" || name == "normpdf") return lower_normal(call);
  if (!is_dynare() && functions_of_a_path().contains(name))
    return lower_reduction(call, functions_of_a_path().at(name));

  if (contains(known_names(), name))
    call.refuse("{} is no function. To multiply, write *{}", quote(name),
                is_dynare() ? "" : "; for a path's value in one period, at(path_NAME, time)");
  Names functions = is_dynare() ? known_names() : Names{};
  functions.insert(functions.begin(), {"normcdf", "normpdf"});
  for (const auto& [other, op] : functions_of_a_number()) functions.insert(functions.begin(), other);
  for (const auto& [other, op] : functions_of_a_path()) {
    if (!is_dynare() || other == "min" || other == "max") functions.insert(functions.begin(), other);
  }
  call.refuse("unknown function{} {}. {}", is_dynare() ? " or variable" : "", quote(name),
              suggest(name, functions));
}

Expr Scope::lower_reduction(const Syntax& call, Op op) {
  require_arguments(call, op == Op::at ? 2 : 1);
  const Expr path = lower(call.parts[0]);
  if (path.node().timed == 0)
    call.refuse("{} of one value works over time, and there is no path here. A path's name starts with path_",
                call.word);
  return graph_.make(op, path, op == Op::at ? lower_to_number(call.parts[1]) : Expr{});
}

Expr Scope::lower_normal(const Syntax& call) {
  const bool is_standard = call.parts.size() != 3;
  if (is_standard) require_arguments(call, 1);
  const Expr value = lower(call.parts[0]);
  const Expr mean = is_standard ? graph_.constant(0) : lower(call.parts[1]);
  const Expr spread = is_standard ? graph_.constant(1) : lower(call.parts[2]);
  return normal_distribution(call.word == "normcdf", value, mean, spread);
}

}  // namespace episweep
