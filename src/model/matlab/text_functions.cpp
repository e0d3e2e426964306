// Functions of text. Dynare's lists of names are cells here and matrices of letters in Dynare 4, so these
// take either, and one cell counts as its text.
#include "dynare/cursor.hpp"
#include "matlab/arrays.hpp"
#include "matlab/formulas.hpp"
#include "matlab/interpreter.hpp"

namespace episweep::dynare::matlab {
namespace {

constexpr std::string_view blanks(" \t\n\v\f\r\0", 7);

std::string without_end_blanks(const std::string& text) {
  return text.substr(0, text.find_last_not_of(blanks) + 1);
}

Names texts_without_blanks(const Call& call, const Value& value) {
  Names texts = call.texts(value);
  for (std::string& text : texts) text = without_end_blanks(text);
  return texts;
}

Function for_each_text(std::function<std::string(const std::string&)> change) {
  return [change = std::move(change)](Call& call) {
    Names texts = call.texts(call[0]);
    for (std::string& text : texts) text = change(text);
    if (texts.size() == 1 || call[0]->is(Array::Type::text)) return make_text_rows(texts);
    Value cells = make_texts(texts);
    if (cells->size() == call[0]->size())
      std::tie(cells->rows, cells->columns) = std::pair(call[0]->rows, call[0]->columns);
    return cells;
  };
}

// The rows of a matrix lose only the spaces that all of them begin with.
Value trim_text(Call& call) {
  std::size_t margin = std::string::npos;
  for (const std::string& row : call.texts(call[0])) margin = std::min(margin, row.find_first_not_of(blanks));
  return for_each_text([&](const std::string& text) {
    const std::size_t first = call[0]->is(Array::Type::text) ? margin : text.find_first_not_of(blanks);
    return without_end_blanks(text.substr(std::min(first, text.size())));
  })(call);
}

std::string upper_case(std::string text) {
  for (char& letter : text) letter = static_cast<char>(std::toupper(static_cast<unsigned char>(letter)));
  return text;
}

// The result has the shape of `texts`.
Value test_each(const Call& call, const Value& texts, const std::function<bool(const Array&)>& holds) {
  const bool is_list = call.settled(texts).is(Array::Type::cells);
  Exprs found;
  for (const Value& item : is_list ? texts->items : Values{texts})
    found.push_back(call.constant(holds(call.settled(item)) ? 1 : 0));
  call.steps.spend(found.size(), call.place);
  return make_numbers(is_list ? texts->rows : 1, is_list ? texts->columns : 1, found, true);
}

Value compare_texts(Call& call, bool ignores_case) {
  const std::size_t list = call.settled(call[0]).is(Array::Type::cells) && !call[0]->is_scalar() ? 0 : 1;
  Values others =
      call.settled(call[1 - list]).is(Array::Type::cells) ? call[1 - list]->items : Values{call[1 - list]};
  const bool is_paired = others.size() != 1;
  if (call[list]->is(Array::Type::cells) &&
      (is_paired ? call[0]->rows != call[1]->rows || call[0]->columns != call[1]->columns
                 : others[0]->rows > 1))
    call.take_at_most(0);
  std::size_t next = 0;
  return test_each(call, call[list], [&](const Array& item) {
    const Array& other = call.settled(others.at(is_paired ? next++ : 0));
    return item.is(Array::Type::text) && other.is(Array::Type::text) &&
           (item.rows == other.rows || item.size() == 0) &&
           (ignores_case ? lower_case(item.text) == lower_case(other.text) : item.text == other.text);
  });
}

Value places_in(const Call& call, const Names& wanted, const Names& all, bool is_exact) {
  Exprs places;
  for (const std::string& name : wanted) {
    call.steps.spend(all.size(), call.place);
    for (std::size_t i = 0; i < all.size(); ++i) {
      if (is_exact ? without_end_blanks(all[i]) == name : all[i].starts_with(name))
        places.push_back(call.constant(static_cast<double>(i + 1)));
    }
  }
  return places.empty() ? make_numbers(0, 0, {}) : make_column(places);
}

// Finds each number's last place among the others, or 0.
Value find_numbers(Call& call) {
  const Value all = call.numeric(call[1]);
  const Value places = map_elements(call, call[0], [&](Expr number) {
    call.steps.spend(all->size(), call.place);
    Expr place = call.constant(0);
    for (std::size_t i = 0; i < all->size(); ++i)
      place = select(is_equal(number, all->numbers[i]), call.whole(i + 1), place);
    return place;
  });
  call.more = {places};
  return take_class(map_elements(call, places, is_true), {.is_logical = true});
}

Value is_member(Call& call) {
  call.take_at_most(2);
  if (!call.known(call[0]).is(Array::Type::cells) && !call.known(call[1]).is(Array::Type::cells))
    return find_numbers(call);
  const Names all = call.texts(call[1]);
  Exprs places;
  Value found = test_each(call, call[0], [&](const Array& item) {
    call.steps.spend(all.size(), call.place);
    const auto place = std::find(all.rbegin(), all.rend(), item.text);
    places.push_back(call.constant(static_cast<double>(all.rend() - place)));
    return place != all.rend();
  });
  call.more = {make_numbers(found->rows, found->columns, places)};
  return found;
}

Names single_texts(const Call& call) {
  Names parts;
  for (const Value& part : call.arguments) {
    if (call.texts(part).size() != 1) call.take_at_most(0);
    parts.push_back(call.text(part));
  }
  return parts;
}

Value checked_text(const Call& call, std::string text) {
  call.charge_for(1, static_cast<double>(text.size()));
  return make_text(std::move(text));
}

// The spaces at the end of each part are dropped, unless one is a cell.
Value join_texts(Call& call) {
  Names parts = single_texts(call);
  if (std::ranges::none_of(call.arguments, [](const Value& part) { return part->is(Array::Type::cells); })) {
    for (std::string& part : parts) part = without_end_blanks(part);
  }
  return checked_text(call, join(parts, ""));
}

Value join_path(Call& call) {
  Names parts = single_texts(call);
  std::erase(parts, "");
  std::string path = join(parts, "/");
  path.erase(std::unique(path.begin(), path.end(), [](char a, char b) { return a == '/' && b == '/'; }),
             path.end());
  return checked_text(call, path);
}

// Matches that overlap are all replaced.
Value replace_text(Call& call) {
  call.take_at_most(3);
  const std::string text = call.text(call[0]);
  const std::string old = call.text(call[1]);
  const std::string fresh = call.text(call[2]);
  std::string result;
  std::size_t copied = 0;
  for (std::size_t at = 0; !old.empty() && (at = text.find(old, at)) != std::string::npos; ++at) {
    result += text.substr(copied, at > copied ? at - copied : 0) + fresh;
    copied = at + old.size();
    call.charge_for(1, static_cast<double>(result.size()));
  }
  return make_text(result + text.substr(copied));
}

// char keeps an empty row, and strvcat drops it.
Value stack_texts(Call& call) {
  Names all;
  for (const Value& part : call.arguments) {
    Value text = call.known(part).is(Array::Type::numbers) ? call.letters(part) : part;
    if (call.size() == 1 && text->is(Array::Type::text)) return text;
    for (const std::string& row : call.texts(text)) all.push_back(row);
  }
  if (call.name == "strvcat") std::erase(all, "");
  std::size_t width = 0;
  for (const std::string& row : all) width = std::max(width, row.size());
  call.charge_for(static_cast<double>(all.size()), static_cast<double>(width));
  return make_text_rows(all);
}

Value to_cells(Call& call) {
  if (call.known(call[0]).is(Array::Type::cells)) return call[0];
  return make_texts(texts_without_blanks(call, call[0]));
}

}  // namespace

void add_text_functions(Library& library) {
  library["strcmp"] = [](Call& call) { return compare_texts(call, false); };
  library["strcmpi"] = [](Call& call) { return compare_texts(call, true); };
  library["strmatch"] = [](Call& call) {
    return places_in(call, {without_end_blanks(call.text(call[0]))}, call.texts(call[1]), call.size() > 2);
  };
  library["varlist_indices"] = [](Call& call) {
    const Names wanted = texts_without_blanks(call, call[0]);
    const Names all = texts_without_blanks(call, call[1]);
    for (const std::string& name : wanted) {
      if (!contains(all, name))
        call.place.refuse("there is no variable {}. {}", quote(name), suggest(name, all));
    }
    call.more = {call.scalar(static_cast<double>(wanted.size()))};
    return places_in(call, wanted, all, true);
  };
  library["ismember"] = is_member;
  library["strcat"] = join_texts;
  library["fullfile"] = join_path;
  library["filesep"] = [](Call& /*call*/) { return make_text("/"); };
  library["pwd"] = [](Call& /*call*/) { return make_text("."); };
  library["strrep"] = replace_text;
  library["char"] = library["strvcat"] = stack_texts;
  library["cellstr"] = to_cells;
  library["deblank"] = for_each_text(without_end_blanks);
  library["strtrim"] = trim_text;
  library["upper"] = for_each_text(upper_case);
  library["lower"] = for_each_text(lower_case);
}

}  // namespace episweep::dynare::matlab
