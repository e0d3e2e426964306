#include "matlab/arrays.hpp"
#include "matlab/formulas.hpp"
#include "matlab/number_classes.hpp"
#include "matlab/stretches.hpp"
#include "matlab/swept_indexing.hpp"

namespace episweep::dynare::matlab {
namespace {

using Type = Array::Type;

// Holds the places that one subscript names, counted from 0.
struct Places {
  std::vector<std::size_t> list;
  std::size_t rows = 0;  // as it is written
  std::size_t columns = 1;

  std::size_t reach() const { return list.empty() ? 0 : 1 + std::ranges::max(list); }
};

Places places_of(const Site& site, const Value& subscript, std::size_t extent) {
  Places places;
  if (!subscript) {
    for (std::size_t i = 0; i < extent; ++i) places.list.push_back(i);
    places.rows = extent;
    return places;
  }
  const Value numbers = site.numeric(subscript);
  for (std::size_t i = 0; i < numbers->size(); ++i) {
    const double value = site.steps.decide(numbers->numbers[i], site.place);
    if (!numbers->is_logical && !(value >= 1 && value <= 1e15 && value == std::floor(value)))
      site.fail("an index is a whole number from 1, and this is {}", value);
    if (value != 0) places.list.push_back(numbers->is_logical ? i : static_cast<std::size_t>(value) - 1);
  }
  const std::size_t count = places.list.size();
  places.rows = numbers->rows;
  places.columns = numbers->columns;
  if (numbers->is_logical && numbers->size() > 0) {
    places.rows = numbers->rows == 1 && !numbers->is_scalar() ? 1 : count;
    places.columns = numbers->rows == 1 ? count : 1;
  }
  return places;
}

struct Selection {
  std::vector<std::size_t> elements;
  std::size_t rows;
  std::size_t columns;
};

void require_two_at_most(const Site& site, const Values& subscripts) {
  if (subscripts.empty() || subscripts.size() > 2)
    site.place.refuse("episweep's arrays take one subscript or two, and this has {}", subscripts.size());
}

Selection select_elements(const Site& site, const Array& whole, const Values& subscripts) {
  const bool is_linear = subscripts.size() == 1;
  Places rows = places_of(site, subscripts[0], is_linear ? whole.size() : whole.rows);
  const Places columns = is_linear ? Places{{0}} : places_of(site, subscripts[1], whole.columns);
  if (rows.reach() > (is_linear ? whole.size() : whole.rows) ||
      (!is_linear && columns.reach() > whole.columns))
    site.fail("this index is past the end of {}", describe(whole));
  const std::size_t count = rows.list.size();
  site.charge_for(static_cast<double>(count), static_cast<double>(columns.list.size()));
  if (is_linear) {
    // A vector keeps its own direction.
    if (subscripts[0] && (rows.rows == 1 || rows.columns == 1) && whole.is_vector() && !whole.is_scalar())
      return {std::move(rows.list), whole.rows == 1 ? 1 : count, whole.rows == 1 ? count : 1};
    return {std::move(rows.list), rows.rows, rows.columns};
  }
  Selection selection{{}, count, columns.list.size()};
  for (const std::size_t column : columns.list) {
    for (const std::size_t row : rows.list) selection.elements.push_back(column * whole.rows + row);
  }
  return selection;
}

template <class List>
List gather(const List& all, const std::vector<std::size_t>& elements) {
  List some;
  for (const std::size_t element : elements) some.push_back(all[element]);
  return some;
}

Value take_selection(const Array& whole, const Selection& selection) {
  if (whole.is(Type::cells))
    return make_cells(selection.rows, selection.columns, gather(whole.items, selection.elements));
  if (whole.is(Type::text))
    return std::make_shared<Array>(Array{.type = Type::text,
                                         .rows = selection.rows,
                                         .columns = selection.columns,
                                         .text = gather(whole.text, selection.elements)});
  return take_class(
      make_numbers(selection.rows, selection.columns, gather(whole.numbers, selection.elements)), whole);
}

// Returns null unless a swept subscript names one of the cells, and they differ only in numbers and size.
Value take_swept_cell(const Site& site, const Value& cells, const Values& subscripts) {
  const Exprs conditions = cell_conditions(site, cells, subscripts);
  Value item;
  for (std::size_t i = 0; i < conditions.size(); ++i) {
    if (conditions[i].is(0)) continue;
    item = item ? choose(site, conditions[i], cells->items[i], item) : cells->items[i];
    if (!item) return nullptr;
  }
  return item ? make_cells(1, 1, {item}) : nullptr;
}

template <class List>
void enlarge(List& list, const Array& from, std::size_t rows, std::size_t columns,
             const typename List::value_type& blank) {
  if (rows == from.rows || from.columns <= 1) return list.resize(rows * columns, blank);
  List larger(rows * columns, blank);
  for (std::size_t i = 0; i < list.size(); ++i) larger[i / from.rows * rows + i % from.rows] = list[i];
  list = std::move(larger);
}

// Grows the array so that the subscripts lie within it.
void grow(const Site& site, Array& whole, const Values& subscripts, const Array& part) {
  std::size_t rows = whole.rows;
  std::size_t columns = whole.columns;
  if (subscripts.size() == 1) {
    const std::size_t reach = places_of(site, subscripts[0], 0).reach();
    if (reach <= whole.size()) return;
    if (rows > 1 && columns > 1) site.fail("this index is past the end of {}", describe(whole));
    std::tie(rows, columns) =
        columns == 1 && rows > 1 ? std::pair(reach, columns) : std::pair(std::size_t{1}, reach);
  } else {
    // In an array with no rows and no columns, a colon takes the part's own extent.
    const auto extent = [&](int which, std::size_t present, std::size_t parts) -> std::size_t {
      if (subscripts[which]) return std::max(present, places_of(site, subscripts[which], 0).reach());
      if (whole.rows + whole.columns > 0) return present;
      const Value& other = subscripts[1 - which];
      return part.is_vector() && other && other->is_scalar() ? part.size() : parts;
    };
    rows = extent(0, rows, part.rows);
    columns = extent(1, columns, part.columns);
    if (rows == whole.rows && columns == whole.columns) return;
  }
  // Adding at the end moves nothing, so it is only charged now and then.
  if ((rows != whole.rows && whole.columns > 1) || rows * columns > 2 * whole.size() ||
      rows * columns % 4096 == 0)
    site.charge_for(static_cast<double>(rows), static_cast<double>(columns));
  if (whole.is(Type::cells)) {
    enlarge(whole.items, whole, rows, columns, std::make_shared<Array>());
  } else {
    enlarge(whole.numbers, whole, rows, columns, site.constant(0));
  }
  whole.rows = rows;
  whole.columns = columns;
}

// Neither array is stretched, and both hold cells or both hold numbers.
void set_nominal(const Site& site, Value& whole, const Values& subscripts, const Array& part) {
  if (whole.use_count() != 1) site.steps.spend(whole->size(), site.place);
  Array& array = unshared(whole);
  grow(site, array, subscripts, part);
  const Selection selection = select_elements(site, array, subscripts);
  const bool has_shape = subscripts.size() == 1 || selection.rows == part.rows || part.size() == 0 ||
                         (part.is_vector() && (selection.rows == 1 || selection.columns == 1));
  if (!part.is_scalar() && (part.size() != selection.elements.size() || !has_shape))
    site.fail("{} does not fit in {} by {} elements", describe(part), selection.rows, selection.columns);

  for (std::size_t i = 0; i < selection.elements.size(); ++i) {
    const std::size_t from = part.is_scalar() ? 0 : i;
    if (array.is(Type::cells)) {
      site.nest(array, array.items[selection.elements[i]] = part.items[from]);
    } else {
      array.numbers[selection.elements[i]] = part.numbers[from];
    }
  }
}

void set_numbers(const Site& site, Value& whole, const Values& subscripts, Value part) {
  part = convert_to(site, site.formulas(part), whole->number_class);
  if (whole->is_logical && !part->is_logical) part = map_elements(site, part, is_true);
  if (Value changed = set_swept(site, whole, subscripts, part)) {
    whole = std::move(changed);
    return;
  }
  whole = site.plain(whole);
  set_nominal(site, whole, subscripts, *site.plain(part));
}

}  // namespace

Value take_part(const Site& site, const Value& whole, const Values& subscripts) {
  site.known(whole);
  if (subscripts.empty()) return whole;
  require_two_at_most(site, subscripts);
  if (Value part = (whole->is(Type::cells) ? take_swept_cell : take_swept)(site, whole, subscripts))
    return part;
  const Array& array = site.settled(whole);
  const Selection selection = select_elements(site, array, subscripts);
  if (!array.is(Type::record) && !array.is(Type::function)) return take_selection(array, selection);
  if (selection.elements.size() != 1) site.place.refuse("episweep has no arrays of structs");
  return whole;
}

void set_part(const Site& site, Value& whole, const Values& subscripts, const Value& part) {
  require_two_at_most(site, subscripts);
  const auto holds_numbers = [&](const Value& value) {
    return site.known(value).is(Type::numbers) || value->is(Type::text);
  };
  const bool is_new = holds_numbers(whole) && !whole->stretch && whole->rows + whole->columns == 0;
  if (is_new && part->is(Type::cells)) whole = make_cells(0, 0, {});
  if (whole->is(Type::cells) && site.known(part).is(Type::cells))
    return set_nominal(site, whole, subscripts, *part);
  if (!holds_numbers(whole) || !holds_numbers(part))
    site.place.refuse("episweep cannot put {} into {}", describe(*part), describe(*whole));
  const bool stays_text = whole->is(Type::text);
  whole = site.formulas(whole);
  set_numbers(site, whole, subscripts, part);
  if (stays_text) whole = site.letters(whole);
}

void remove_part(const Site& site, Value& whole, Values subscripts) {
  require_two_at_most(site, subscripts);
  whole = site.plain(whole);
  // A subscript that names all of its extent in order counts as a colon.
  for (std::size_t i = 0; i < 2 && subscripts.size() == 2 && subscripts[0] && subscripts[1]; ++i) {
    const std::size_t extent = i == 0 ? whole->rows : whole->columns;
    if (!is_swept(site, subscripts[i]) &&
        places_of(site, subscripts[i], 0).list == places_of(site, nullptr, extent).list)
      subscripts[i] = nullptr;
  }
  const std::size_t which = subscripts[0] || !subscripts.back() ? 0 : 1;
  if (subscripts.size() == 2 && subscripts[1 - which])
    site.place.refuse("only whole rows or whole columns can be removed");
  const std::size_t extent =
      subscripts.size() == 1 ? whole->size() : (which == 0 ? whole->rows : whole->columns);
  const bool keeps_direction = subscripts.size() == 2 || whole->is_vector();
  Value kept = keeps_direction ? places_left_by(site, subscripts[which], extent) : nullptr;
  if (!kept) {
    const Places places = places_of(site, subscripts[which], extent);
    if (places.list.empty()) return;
    if (places.reach() > extent) site.fail("this index is past the end of {}", describe(*whole));
    kept = site.filled(1, extent, site.constant(1));
    kept->is_logical = true;
    for (const std::size_t place : places.list) kept->numbers[place] = site.constant(0);
  }
  subscripts[which] = kept;
  const bool was_single = whole->is_scalar() && subscripts.size() == 1;
  whole = take_part(site, whole, subscripts);
  if (was_single && !whole->stretch) unshared(whole).rows = 1;
}

Value& cell_to_set(const Site& site, Value& whole, const Values& subscripts) {
  require_two_at_most(site, subscripts);
  if (!whole || (site.settled(whole).size() == 0 && !whole->is(Type::cells))) whole = make_cells(0, 0, {});
  if (!whole->is(Type::cells))
    site.place.refuse("braces are for a cell array, and this is {}", describe(*whole));
  Array& array = unshared(whole);
  grow(site, array, subscripts, {.rows = 1, .columns = 1});
  const Selection selection = select_elements(site, array, subscripts);
  if (selection.elements.size() != 1) site.place.refuse("this must name one cell");
  return array.items[selection.elements[0]];
}

}  // namespace episweep::dynare::matlab
