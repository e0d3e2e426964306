// Writing numbers as text and reading them back. Where MATLAB and Octave differ, these follow Octave.
#include <fmt/printf.h>

#include <deque>

#include "matlab/interpreter.hpp"
#include "matlab/number_tables.hpp"

namespace episweep::dynare::matlab {
namespace {

std::string write_number(const Call& call, const std::string& form, double number) {
  const char kind = form.back();
  const std::string layout = form.substr(0, form.size() - 1);
  if (!std::isfinite(number)) {
    const std::string sign = number < 0 ? "-" : (layout.find('+') == std::string::npos ? "" : "+");
    return fmt::sprintf(layout.substr(0, layout.find('.')) + "s",
                        sign + (std::isnan(number) ? "NaN" : "Inf"));
  }
  const bool is_integer = number == std::floor(number) && std::fabs(number) < 0x1p63;
  if (kind == 's' || kind == 'c') {
    if (!is_integer || number < 0 || number > 127) call.take_at_most(0);
    return fmt::sprintf(layout + "s", std::string(1, static_cast<char>(number)));
  }
  if (std::string_view("diuxXo").find(kind) == std::string_view::npos) return fmt::sprintf(form, number);
  if (is_integer && (number >= 0 || kind == 'd' || kind == 'i'))
    return fmt::sprintf(layout + "ll" + kind, static_cast<long long>(number));
  return fmt::sprintf(layout + "g", number);
}

// Takes what one conversion, such as %5.2f, needs from the front of the values.
std::string convert(const Call& call, const std::string& form, std::deque<Value>& values) {
  Value value = values.front();
  values.pop_front();
  // A width of many digits would take all the memory.
  const bool is_modest =
      std::ranges::count_if(form, [](unsigned char letter) { return std::isdigit(letter) != 0; }) <= 4;
  try {
    if (is_modest && (value->size() == 0 || (value->is(Array::Type::text) && form.back() == 's')))
      return fmt::sprintf(form.substr(0, form.size() - 1) + "s", value->text);
    if (value->is(Array::Type::text)) {
      if (value->size() > 1) values.push_front(make_text(value->text.substr(1)));
      call.steps.spend(value->size(), call.place);
      value = make_text(value->text.substr(0, 1));
    }
    if (is_modest) return write_number(call, form, call.steps.decide(call.number(value), call.place));
  } catch (const fmt::format_error&) {  // NOLINT(bugprone-empty-catch): it is refused below
  }
  call.place.refuse("episweep cannot write a number as {}", quote(form));
}

// The format starts again while there are values left.
std::string format_values(const Call& call, const std::string& format, std::span<const Value> arguments) {
  std::deque<Value> values;
  for (const Value& argument : arguments) {
    const Value plain = call.plain(argument);
    if (plain->size() == 0 || plain->is(Array::Type::text)) {
      values.push_back(plain);
    } else if (!plain->is(Array::Type::numbers)) {
      values.push_back(make_text(call.text(plain)));
    }
    for (const Expr number : plain->numbers) values.push_back(make_scalar(number));
  }
  std::string text;
  bool converts = false;
  for (std::size_t at = 0; at < format.size() || (converts && !values.empty()); ++at) {
    call.charge_for(1, text.size() > 1000 ? static_cast<double>(text.size()) : 1);
    at %= format.size();
    const std::string_view pair = std::string_view(format).substr(at, 2);
    if (pair == "%%" || pair == "\\\\" || pair == "\\n" || pair == "\\t") {
      text += pair[1] == 'n' ? '\n' : (pair[1] == 't' ? '\t' : pair[1]);
      ++at;
    } else if (pair[0] != '%') {
      text += pair[0];
    } else if (values.empty()) {
      break;
    } else {
      const std::size_t end =
          std::min(format.find_first_not_of("0123456789.+- #", at + 1), format.size() - 1);
      text += convert(call, format.substr(at, end + 1 - at), values);
      converts = true;
      at = end;
    }
  }
  return text;
}

Value number_to_text(Call& call) {
  call.take_at_most(call.settled(call[0]).size() <= 1 || call[0]->is(Array::Type::text) ? 2 : 0);
  if (call[0]->is(Array::Type::text)) return call[0];
  if (call[0]->size() == 0) return make_text("");
  if (call.size() == 2 && call[1]->is(Array::Type::text))
    return make_text(std::string(trim(format_values(call, call[1]->text, {call.arguments.data(), 1}))));
  double number = call.steps.decide(call.number(call[0]), call.place);
  if (call.name == "int2str") number = std::round(number);
  double digits = std::fmin(std::fmax(std::floor(std::log10(std::fabs(number))), 0) + 5, 16);
  if (call.size() == 2) digits = std::fmin(static_cast<double>(call.count(call[1])), 17);
  return make_text(write_number(call, fmt::format("%.{}g", digits), number));
}

}  // namespace

void add_number_texts(Library& library) {
  library["num2str"] = library["int2str"] = number_to_text;
  library["sprintf"] = [](Call& call) {
    return make_text(format_values(call, call.text(call[0]), std::span(call.arguments).subspan(1)));
  };
  library["str2double"] = [](Call& call) {
    const std::string text = call.text(call[0]);
    const std::optional<double> number = parse_plain_number(text);
    // MATLAB reads more forms, such as 1,000 and 2i.
    if (!number && (text.find_first_of("0123456789") != std::string::npos || text == "i" || text == "j"))
      call.take_at_most(0);
    return call.scalar(number.value_or(not_a_number));
  };
}

}  // namespace episweep::dynare::matlab
