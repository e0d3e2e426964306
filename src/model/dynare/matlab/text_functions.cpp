// Functions of text. A matrix of letters is kept as a column of cells, so these take either.
#include <fmt/printf.h>

#include <charconv>

#include "dynare/cursor.hpp"
#include "dynare/matlab/arrays.hpp"
#include "dynare/matlab/interpreter.hpp"
#include "expression/lowering.hpp"

namespace episweep::dynare::matlab {
namespace {

Function for_each_text(std::function<std::string(const std::string&)> change) {
  return [change = std::move(change)](Call& call) {
    Names texts = call.texts(call[0]);
    for (std::string& text : texts) text = change(text);
    return texts.size() == 1 ? make_text(texts[0]) : make_texts(texts);
  };
}

// In the shape of the texts.
Value test_each(const Call& call, const Value& texts, const std::function<bool(const Array&)>& holds) {
  const bool is_list = call.settled(texts).is(Array::Type::cells);
  Exprs found;
  for (const Value& item : is_list ? texts->items : Values{texts})
    found.push_back(call.constant(holds(call.settled(item)) ? 1 : 0));
  call.steps.spend(found.size(), call.place);
  return make_numbers(is_list ? texts->rows : 1, is_list ? texts->columns : 1, found, true);
}

Value compare_texts(Call& call, bool ignores_case) {
  const std::size_t single = call.settled(call[0]).is(Array::Type::cells) && !call[0]->is_scalar() ? 1 : 0;
  const Value wanted =
      call.settled(call[single]).is(Array::Type::cells) ? make_text(call.text(call[single])) : call[single];
  return test_each(call, call[1 - single], [&](const Array& item) {
    return item.is(Array::Type::text) && wanted->is(Array::Type::text) &&
           (ignores_case ? lower_case(item.text) == lower_case(wanted->text) : item.text == wanted->text);
  });
}

Value places_in(const Call& call, const Names& wanted, const Names& all, bool is_exact) {
  Exprs places;
  for (const std::string& name : wanted) {
    call.steps.spend(all.size(), call.place);
    for (std::size_t i = 0; i < all.size(); ++i) {
      if (is_exact ? trim(all[i]) == trim(name) : all[i].starts_with(name))
        places.push_back(call.constant(static_cast<double>(i + 1)));
    }
  }
  return make_column(places);
}

Value is_member(Call& call) {
  call.take_at_most(2);
  if (call.settled(call[1]).is(Array::Type::numbers)) {
    const Value all = call.numeric(call[1]);
    Value found = map_elements(call, call[0], [&](Expr number) {
      call.steps.spend(all->size(), call.place);
      Expr any = call.constant(0);
      for (const Expr other : all->numbers)
        any = apply_operator("or", any, apply_operator("==", number, other));
      return any;
    });
    found->is_logical = true;
    return found;
  }
  const Names all = call.texts(call[1]);
  Exprs places;
  Value found = test_each(call, call[0], [&](const Array& item) {
    call.steps.spend(all.size(), call.place);
    const auto place = std::ranges::find(all, item.text);
    places.push_back(call.constant(place == all.end() ? 0 : static_cast<double>(place - all.begin() + 1)));
    return place != all.end();
  });
  call.more = {make_numbers(found->rows, found->columns, places)};
  return found;
}

// One conversion, such as %5.2f.
std::string convert(const Call& call, std::string form, const Value& value) {
  if (value->is(Array::Type::text)) return value->text;
  const double number = call.steps.decide(call.number(value), call.place);
  if (std::string_view("diusc").find(form.back()) != std::string_view::npos) {
    if (form.find('.') != std::string::npos) call.take_at_most(0);
    form.replace(form.size() - 1, 1, number == std::floor(number) ? ".0f" : "e");
  }
  try {
    // A width of many digits would take all the memory.
    if (std::ranges::count_if(form, [](unsigned char own) { return std::isdigit(own) != 0; }) <= 4)
      return fmt::sprintf(form, number);
  } catch (const fmt::format_error&) {  // NOLINT(bugprone-empty-catch): it is refused below
  }
  call.place.refuse("episweep cannot write a number as {}", quote(form));
}

// The format starts again while there are values left.
std::string format_values(const Call& call, const std::string& format, std::span<const Value> arguments) {
  Values values;
  for (const Value& argument : arguments) {
    if (!call.settled(argument).is(Array::Type::numbers)) values.push_back(make_text(call.text(argument)));
    for (const Expr number : argument->numbers) values.push_back(make_scalar(number));
  }
  std::string text;
  for (std::size_t at = 0, used = 0; at < format.size() || (used > 0 && used < values.size()); ++at) {
    call.allow(1, text.size() > 1000 ? static_cast<double>(text.size()) : 1);
    at %= format.size();
    const std::string_view pair = std::string_view(format).substr(at, 2);
    if (pair == "%%" || pair == "\\\\" || pair == "\\n" || pair == "\\t") {
      text += pair[1] == 'n' ? '\n' : (pair[1] == 't' ? '\t' : pair[1]);
      ++at;
    } else if (pair[0] != '%') {
      text += pair[0];
    } else if (used == values.size()) {
      break;
    } else {
      const std::size_t end =
          std::min(format.find_first_not_of("0123456789.+- #", at + 1), format.size() - 1);
      text += convert(call, format.substr(at, end + 1 - at), values[used++]);
      at = end;
    }
  }
  return text;
}

Value number_to_text(Call& call) {
  call.take_at_most(call.settled(call[0]).is_scalar() || call[0]->is(Array::Type::text) ? 2 : 0);
  if (call[0]->is(Array::Type::text)) return call[0];
  if (call.size() == 2 && call[1]->is(Array::Type::text))
    return make_text(std::string(trim(format_values(call, call[1]->text, {call.arguments.data(), 1}))));
  const double number = call.steps.decide(call.number(call[0]), call.place);
  if (call.name == "int2str" || (call.size() == 1 && number == std::floor(number)))
    return make_text(fmt::format("{:.0f}", std::round(number)));
  const double digits = call.size() == 2 ? static_cast<double>(call.count(call[1]))
                                         : std::fmax(std::floor(std::log10(std::fabs(number))), 0) + 5;
  return make_text(fmt::format("{:.{}g}", number, static_cast<int>(std::fmin(digits, 17))));
}

Value joined_with(Call& call, std::string_view separator) {
  Names parts;
  for (const Value& part : call.arguments) {
    if (call.settled(part).is(Array::Type::cells) && !part->is_scalar()) call.take_at_most(0);
    parts.push_back(call.text(part));
    if (part->is(Array::Type::text)) parts.back().erase(parts.back().find_last_not_of(' ') + 1);
  }
  Value whole = make_text(join(parts, separator));
  call.allow(1, static_cast<double>(whole->size()));
  return whole;
}

Value replace_text(Call& call) {
  std::string text = call.text(call[0]);
  const std::string old = call.text(call[1]);
  const std::string fresh = call.text(call[2]);
  for (std::size_t at = 0; !old.empty() && (at = text.find(old, at)) != std::string::npos; at += fresh.size())
    call.allow(1, static_cast<double>(text.replace(at, old.size(), fresh).size()));
  return make_text(text);
}

Value stack_texts(Call& call) {
  Names all;
  for (const Value& part : call.arguments) {
    if (call.settled(part).is(Array::Type::numbers) && part->size() == 0) continue;
    for (const std::string& text : call.texts(part)) all.push_back(text);
  }
  return all.size() == 1 && call.name != "cellstr" ? make_text(all[0]) : make_texts(all);
}

}  // namespace

void add_text_functions(Library& library) {
  library["strcmp"] = [](Call& call) { return compare_texts(call, false); };
  library["strcmpi"] = [](Call& call) { return compare_texts(call, true); };
  library["strmatch"] = [](Call& call) {
    return places_in(call, {call.text(call[0])}, call.texts(call[1]), call.size() > 2);
  };
  library["varlist_indices"] = [](Call& call) {
    const Names wanted = call.texts(call[0]);
    const Names all = call.texts(call[1]);
    for (const std::string& name : wanted) {
      if (!contains(all, name))
        call.place.refuse("there is no variable {}. {}", quote(name), suggest(name, all));
    }
    call.more = {call.scalar(static_cast<double>(wanted.size()))};
    return places_in(call, wanted, all, true);
  };
  library["ismember"] = is_member;
  library["num2str"] = library["int2str"] = number_to_text;
  library["sprintf"] = [](Call& call) {
    return make_text(format_values(call, call.text(call[0]), std::span(call.arguments).subspan(1)));
  };
  library["str2double"] = [](Call& call) {
    const std::string text(trim(call.text(call[0])));
    double number = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
    if (error != std::errc() || end != text.data() + text.size()) call.take_at_most(0);
    return call.scalar(number);
  };
  library["strcat"] = [](Call& call) { return joined_with(call, ""); };
  library["fullfile"] = [](Call& call) { return joined_with(call, "/"); };
  library["filesep"] = [](Call& /*call*/) { return make_text("/"); };
  library["pwd"] = [](Call& /*call*/) { return make_text("."); };
  library["strrep"] = replace_text;
  library["char"] = library["strvcat"] = library["cellstr"] = stack_texts;
  library["deblank"] =
      for_each_text([](const std::string& text) { return text.substr(0, text.find_last_not_of(" \t") + 1); });
  library["strtrim"] = for_each_text([](const std::string& text) { return std::string(trim(text)); });
  library["lower"] = for_each_text(lower_case);
}

}  // namespace episweep::dynare::matlab
