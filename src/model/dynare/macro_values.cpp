// Evaluates the expressions of the macro language.
#include <algorithm>
#include <cmath>

#include "dynare/macros.hpp"
#include "expression/lowering.hpp"
#include "support/limits.hpp"

namespace episweep::dynare {
namespace {

using Type = MacroValue::Type;

MacroValue make_flag(bool value) { return {Type::flag, value ? 1.0 : 0.0}; }

std::size_t size_of(const MacroValue& value) {
  std::size_t size = 1 + value.text.size() / 16;
  for (const MacroValue& item : value.items) size += size_of(item);
  return size;
}

class MacroEvaluator {
 public:
  MacroEvaluator(const MacroValues& values, MacroBudget& budget, int height = 0)
      : values_(values), budget_(budget), height_(height) {}

  MacroValue evaluate(const Syntax& syntax) {
    MacroValue value = evaluate_unpaid(syntax);
    budget_.spend(size_of(value), syntax);
    return value;
  }

 private:
  MacroValue evaluate_unpaid(const Syntax& syntax) {
    switch (syntax.kind) {
      case Syntax::Kind::number:
        return {Type::number, syntax.value};
      case Syntax::Kind::text:
        return {Type::text, 0, syntax.word};
      case Syntax::Kind::name:
        return look_up(syntax);
      case Syntax::Kind::list:
        return make_list(syntax);
      case Syntax::Kind::index:
        return take_item(syntax);
      case Syntax::Kind::call:
        return call(syntax);
      default:
        return operate(syntax);
    }
  }

  double number(const Syntax& syntax) {
    const MacroValue value = evaluate(syntax);
    if (value.type != Type::number)
      syntax.refuse("this must be a number, and it is {}", quote(value.written()));
    return value.number;
  }

  MacroValue look_up(const Syntax& name) const {
    if (name.word == "true" || name.word == "false") return make_flag(name.word == "true");
    if (values_.contains(name.word)) return values_.at(name.word);
    Names known;
    for (const auto& [other, value] : values_) known.push_back(other);
    name.refuse("the macro {} is not defined. {}", quote(name.word),
                known.empty() ? "Define it with @#define" : suggest(name.word, known));
  }

  MacroValue make_list(const Syntax& syntax) {
    MacroValue list{Type::list};
    for (const Syntax& part : syntax.parts) {
      const MacroValue& item = list.items.emplace_back(evaluate(part));
      if (std::any_of(item.items.begin(), item.items.end(),
                      [](const MacroValue& inner) { return inner.type == Type::list; }))
        part.refuse("lists can be nested only two deep");
    }
    return list;
  }

  MacroValue take_item(const Syntax& syntax) {
    if (syntax.parts.size() != 2) syntax.refuse("give one index, or a range of them");
    const MacroValue list = evaluate(syntax.parts[0]);
    if (list.type != Type::list)
      syntax.refuse("only a list has items, and this is {}", quote(list.written()));
    const auto item = [&](const MacroValue& index) {
      const double place = index.number;
      if (index.type != Type::number || place != std::floor(place) || place < 1 ||
          place > static_cast<double>(list.items.size()))
        syntax.parts[1].refuse("the list has no item {}. They count from 1 to {}", quote(index.written()),
                               list.items.size());
      budget_.spend(size_of(list.items[static_cast<std::size_t>(place) - 1]), syntax);
      return list.items[static_cast<std::size_t>(place) - 1];
    };
    MacroValue index = evaluate(syntax.parts[1]);
    if (index.type != Type::list) return item(index);
    for (MacroValue& element : index.items) element = item(element);
    return index;
  }

  MacroValue call_defined(const Syntax& syntax, const Syntax& function) {
    if (syntax.parts.size() + 1 != function.parts.size())
      syntax.refuse("{} takes {}", syntax.word, count_of(function.parts.size() - 1, "value"));
    if (height_ > limits::expression_height)
      syntax.refuse("macro functions are nested too deeply here, past the limit");
    MacroValues values = values_;
    for (const auto& [name, value] : values) budget_.spend(size_of(value), syntax);
    for (std::size_t i = 0; i < syntax.parts.size(); ++i)
      values[function.parts[i].word] = evaluate(syntax.parts[i]);
    return MacroEvaluator(values, budget_, height_ + 10 + function.parts.back().height)
        .evaluate(function.parts.back());
  }

  MacroValue measure(const Syntax& syntax) {
    const MacroValue whole = evaluate(syntax.parts[0]);
    if (whole.type != Type::list && whole.type != Type::text)
      syntax.refuse("{} is for a list or a text", syntax.word);
    const auto length = static_cast<double>(whole.items.size() + whole.text.size());
    if (syntax.word != "sum")
      return syntax.word == "length" ? MacroValue{Type::number, length} : make_flag(length == 0);
    MacroValue sum;
    for (const MacroValue& item : whole.items)
      sum = combine({.word = "+", .source = syntax.source, .offset = syntax.offset}, sum, item);
    return sum;
  }

  MacroValue call(const Syntax& syntax) {
    const std::string& name = syntax.word;
    if (values_.contains(name) && values_.at(name).function)
      return call_defined(syntax, *values_.at(name).function);
    Graph numbers;
    const bool takes_two = name == "min" || name == "max" || name == "mod";
    const bool measures = contains({"length", "isempty", "sum"}, name);
    if (!takes_two && !measures && name != "defined" &&
        apply_function(name, numbers.constant(0)).graph == nullptr)
      syntax.refuse(
          "episweep's macros have no function {}. They have length, isempty, sum, defined, mod, min, max, "
          "and "
          "the functions of one number that equations have",
          quote(name));
    if (syntax.parts.size() != (takes_two ? 2 : 1))
      syntax.refuse("{} takes {}", name, takes_two ? "two values" : "one value");
    if (name == "defined") return make_flag(values_.contains(syntax.parts[0].word));
    if (measures) return measure(syntax);
    const double a = number(syntax.parts[0]);
    if (name == "round") return {Type::number, std::round(a)};
    if (!takes_two) return {Type::number, apply_function(name, numbers.constant(a)).node().value};
    const double b = number(syntax.parts[1]);
    return {Type::number,
            name == "mod" ? std::fmod(a, b) : apply(name == "min" ? Op::min : Op::max, a, b, 0)};
  }

  // A range is written FROM:TO, or FROM:STEP:TO.
  MacroValue make_range(const Syntax& syntax) {
    const Syntax& left = syntax.parts[0];
    const bool has_step = left.kind == Syntax::Kind::operation && left.word == ":";
    const double from = number(has_step ? left.parts[0] : left);
    const double step = has_step ? number(left.parts[1]) : 1;
    const double to = number(syntax.parts[1]);
    const double steps = std::floor((to - from) / step + 1e-10);
    if (!(steps < limits::macro_steps)) syntax.refuse("this range has no end, or too many values");
    // Dynare adds the step again and again, and stops once the sum is past the end by any amount.
    MacroValue range{Type::list};
    for (double value = from; std::ssize(range.items) <= static_cast<std::ptrdiff_t>(std::fmax(steps, -1)) &&
                              (step > 0 ? value <= to : value >= to);) {
      range.items.push_back({Type::number, value});
      value += step;
    }
    if (static_cast<double>(range.items.size()) <= steps)
      budget_.notes.insert(fmt::format(
          "{}: as in Dynare, rounding makes this range stop one step short of {}", syntax.where(), to));
    return range;
  }

  MacroValue operate(const Syntax& syntax) {
    const std::string& word = syntax.word;
    const Syntax& left = syntax.parts[0];
    if (word == ":") return make_range(syntax);
    if (word == "!" || word == "not") return make_flag(!is_true(evaluate(left), left));
    if (syntax.parts.size() == 1) return {Type::number, word == "-" ? -number(left) : number(left)};
    const Syntax& right = syntax.parts[1];
    if (word == "&&" || word == "and")
      return make_flag(is_true(evaluate(left), left) && is_true(evaluate(right), right));
    if (word == "||" || word == "or")
      return make_flag(is_true(evaluate(left), left) || is_true(evaluate(right), right));
    MacroValue a = evaluate(left);
    return combine(syntax, std::move(a), evaluate(right));
  }

  MacroValue combine(const Syntax& syntax, MacroValue a, const MacroValue& b) {
    const std::string& word = syntax.word;
    const auto is_in_b = [&](const MacroValue& item) {
      budget_.spend(size_of(b), syntax);
      return std::find(b.items.begin(), b.items.end(), item) != b.items.end();
    };
    if (word == "==" || word == "!=") return make_flag((a == b) == (word == "=="));
    if (word == "in" && b.type == Type::list) return make_flag(is_in_b(a));
    if (word == "+" && a.type == b.type && (a.type == Type::text || a.type == Type::list)) {
      a.text += b.text;
      a.items.insert(a.items.end(), b.items.begin(), b.items.end());
      return a;
    }
    if (word == "-" && a.type == Type::list && b.type == Type::list) {
      std::erase_if(a.items, is_in_b);
      return a;
    }
    if (word == "*" && a.type == Type::list)
      syntax.refuse("episweep has no products of lists. Write one @#for within another");
    if (a.type != Type::number || b.type != Type::number || word == "in")
      syntax.refuse("{} does not apply to {} and {}", word, quote(a.written()), quote(b.written()));
    static const std::map<std::string, Op> operations{
        {"+", Op::add},  {"-", Op::subtract}, {"*", Op::multiply},    {"/", Op::divide},     {"^", Op::power},
        {"<", Op::less}, {">", Op::less},     {"<=", Op::less_equal}, {">=", Op::less_equal}};
    const Op op = operations.at(word);
    return {is_comparison(op) ? Type::flag : Type::number,
            word[0] == '>' ? apply(op, b.number, a.number, 0) : apply(op, a.number, b.number, 0)};
  }

  const MacroValues& values_;
  MacroBudget& budget_;
  int height_;  // of the functions that have called it
};

}  // namespace

std::string MacroValue::written() const {
  if (type == Type::number) return fmt::format("{:.15g}", number);
  if (type == Type::flag) return number != 0 ? "true" : "false";
  Names parts;
  for (const MacroValue& item : items) parts.push_back(item.written());
  return type == Type::text ? text : "[" + join(parts) + "]";
}

bool MacroValue::operator==(const MacroValue& other) const {
  return type == other.type && number == other.number && text == other.text && items == other.items;
}

void MacroBudget::spend(std::size_t steps, const Syntax& place) {
  spent_ += steps;
  if (spent_ > limits::macro_steps)
    place.refuse("the macros take more than {} steps, which is the limit. Use shorter lists and loops",
                 with_commas(limits::macro_steps));
}

MacroValue evaluate_macro(const Syntax& syntax, const MacroValues& values, MacroBudget& budget) {
  return MacroEvaluator(values, budget).evaluate(syntax);
}

bool is_true(const MacroValue& value, const Syntax& place) {
  if (value.type != Type::number && value.type != Type::flag)
    place.refuse("this must be true or false, and it is {}", quote(value.written()));
  return value.number != 0;
}

}  // namespace episweep::dynare
