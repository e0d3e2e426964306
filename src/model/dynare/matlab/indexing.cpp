#include "dynare/matlab/arrays.hpp"

namespace episweep::dynare::matlab {
namespace {

using Type = Array::Type;

// One subscript's places, from 0.
struct Places {
  std::vector<std::size_t> list;
  std::size_t rows = 0;  // as it is written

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
      site.place.refuse("an index is a whole number from 1, and this is {}", value);
    if (value != 0) places.list.push_back(numbers->is_logical ? i : static_cast<std::size_t>(value) - 1);
  }
  places.rows = numbers->is_logical && numbers->rows != 1 ? places.list.size() : numbers->rows;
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
    site.place.refuse("this index is past the end of {}", describe(whole));
  const std::size_t count = rows.list.size();
  site.allow(static_cast<double>(count), static_cast<double>(columns.list.size()));
  if (is_linear) {
    std::size_t height = rows.rows;
    // A vector keeps its own direction.
    if (subscripts[0] && subscripts[0]->is_vector() && whole.is_vector() && !whole.is_scalar())
      height = whole.rows == 1 ? 1 : count;
    return {std::move(rows.list), height, height == 0 ? (whole.columns == 1 ? 1U : 0U) : count / height};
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
  if (whole.is(Type::text)) return make_text(gather(whole.text, selection.elements));
  if (whole.is(Type::cells))
    return make_cells(selection.rows, selection.columns, gather(whole.items, selection.elements));
  return make_numbers(selection.rows, selection.columns, gather(whole.numbers, selection.elements),
                      whole.is_logical);
}

bool is_swept(const Site& site, const Value& subscript) {
  return subscript && subscript->is(Type::numbers) &&
         std::ranges::any_of(subscript->numbers, [&](Expr number) { return site.steps.varies(number); });
}

// Where a swept parameter moves the first subscript, as it does the date of a shock: each element's place,
// from 1, in the column that it is in. That must lie within the array as it is.
struct MovingPlaces {
  std::size_t start;  // of the column
  std::size_t extent;
};

std::optional<MovingPlaces> find_moving(const Site& site, const Array& whole, const Values& subscripts) {
  if (!whole.is(Type::numbers) || !is_swept(site, subscripts[0])) return std::nullopt;
  if (subscripts.size() == 1) return MovingPlaces{0, whole.size()};
  const Places columns = places_of(site, subscripts[1], whole.columns);
  if (columns.list.size() != 1 || columns.reach() > whole.columns) return std::nullopt;
  return MovingPlaces{columns.list[0] * whole.rows, whole.rows};
}

// False if that fails even nominally.
bool assume_within(const Site& site, const Exprs& places, std::size_t extent) {
  Graph& graph = site.steps.graph();
  Expr holds = site.constant(1);
  for (const Expr place : places)
    holds = holds * graph.make(Op::less_equal, site.constant(1), place) *
            graph.make(Op::less_equal, place, site.constant(static_cast<double>(extent))) *
            graph.make(Op::equal, graph.make(Op::floor, place), place);
  if (site.steps.nominal(holds, site.place) != 1) return false;
  site.steps.assume(site.steps.check_that(holds, site.place));
  return true;
}

Expr is_at(Expr place, std::size_t index) {
  return place.graph->make(Op::equal, place, place.graph->constant(static_cast<double>(index + 1)));
}

Value take_moving(const Site& site, const Array& whole, const Values& subscripts) {
  const std::optional<MovingPlaces> moving = find_moving(site, whole, subscripts);
  if (!moving || subscripts[0]->is_logical) return nullptr;
  Value part = site.numeric(subscripts[0]);
  if (!assume_within(site, part->numbers, moving->extent)) return nullptr;
  site.allow(static_cast<double>(part->size()), static_cast<double>(moving->extent));
  for (Expr& number : own(part).numbers) {
    const Expr place = std::exchange(number, whole.numbers[moving->start]);
    for (std::size_t i = 1; i < moving->extent; ++i)
      number = select(is_at(place, i), whole.numbers[moving->start + i], number);
  }
  if (part->is_vector() && (whole.is_vector() || subscripts.size() == 2)) {
    const std::size_t size = part->size();
    part->rows = whole.rows == 1 ? 1 : size;
    part->columns = size / part->rows;
  }
  return part;
}

// For one number, whether each element of the column takes it; or nothing.
std::optional<Exprs> mask_of(const Site& site, const Array& subscript, std::size_t extent) {
  if (subscript.is_logical)
    return subscript.size() == extent ? std::optional(subscript.numbers) : std::nullopt;
  if (!subscript.stretch || subscript.stretch->first.graph == nullptr) return std::nullopt;
  const Expr first = subscript.stretch->first;
  const Expr last = subscript.stretch->last;
  Graph& graph = site.steps.graph();
  const Expr is_empty = graph.make(Op::less, last, first);
  const Expr one = site.constant(1);
  if (!assume_within(site, {select(is_empty, one, first), select(is_empty, one, last)}, extent))
    return std::nullopt;
  Exprs mask;
  for (std::size_t i = 1; i <= extent; ++i) {
    const Expr place = site.constant(static_cast<double>(i));
    mask.push_back(graph.make(Op::less_equal, first, place) * graph.make(Op::less_equal, place, last));
  }
  return mask;
}

bool set_moving(const Site& site, Value& whole, const Values& subscripts, const Value& part) {
  const bool stretches = subscripts[0] && subscripts[0]->stretch && subscripts.size() == 1;
  const std::optional<MovingPlaces> moving = stretches && whole->is(Type::numbers)
                                                 ? MovingPlaces{0, whole->size()}
                                                 : find_moving(site, *whole, subscripts);
  if (!moving || !part->is(Type::numbers)) return false;
  const auto put = [&](std::size_t index, Expr condition, Expr number) {
    Expr& element = own(whole).numbers[moving->start + index];
    element = select(condition, number, element);
    whole->is_logical = whole->is_logical && part->is_logical;
  };
  site.allow(static_cast<double>(part->is_scalar() ? 1 : subscripts[0]->size()),
             static_cast<double>(moving->extent));
  if (const auto mask = part->is_scalar() ? mask_of(site, *subscripts[0], moving->extent) : std::nullopt) {
    for (std::size_t i = 0; i < moving->extent; ++i) put(i, (*mask)[i], part->numbers[0]);
    return true;
  }
  const Value places = site.numeric(subscripts[0]);
  if (places->is_logical || (!part->is_scalar() && part->size() != places->size()) ||
      !assume_within(site, places->numbers, moving->extent))
    return false;
  for (std::size_t k = 0; k < places->size(); ++k) {
    site.steps.spend(moving->extent, site.place);
    for (std::size_t i = 0; i < moving->extent; ++i)
      put(i, is_at(places->numbers[k], i), part->numbers[part->is_scalar() ? 0 : k]);
  }
  return true;
}

template <class List>
void enlarge(List& list, const Array& from, std::size_t rows, std::size_t columns,
             const typename List::value_type& blank) {
  if (rows == from.rows || from.columns <= 1) return list.resize(rows * columns, blank);
  List larger(rows * columns, blank);
  for (std::size_t i = 0; i < list.size(); ++i) larger[i / from.rows * rows + i % from.rows] = list[i];
  list = std::move(larger);
}

// So that the subscripts lie within it.
void grow(const Site& site, Array& whole, const Values& subscripts, const Array& part) {
  std::size_t rows = whole.rows;
  std::size_t columns = whole.columns;
  if (subscripts.size() == 1) {
    const std::size_t reach = places_of(site, subscripts[0], 0).reach();
    if (reach <= whole.size()) return;
    if (rows > 1 && columns > 1) site.place.refuse("this index is past the end of {}", describe(whole));
    std::tie(rows, columns) =
        columns == 1 && rows > 1 ? std::pair(reach, columns) : std::pair(std::size_t{1}, reach);
  } else {
    // In an array with no elements, a colon takes the part's own extent.
    const auto extent = [&](int which, std::size_t own, std::size_t parts) -> std::size_t {
      if (subscripts[which]) return std::max(own, places_of(site, subscripts[which], 0).reach());
      return own > 0 ? own : (part.is_vector() && subscripts[1 - which] ? part.size() : parts);
    };
    rows = extent(0, rows, part.rows);
    columns = extent(1, columns, part.columns);
    if (rows == whole.rows && columns == whole.columns) return;
  }
  // Adding at the end moves nothing.
  if ((rows != whole.rows && whole.columns > 1) || rows * columns > 2 * whole.size() ||
      rows * columns % 4096 == 0)
    site.allow(static_cast<double>(rows), static_cast<double>(columns));
  if (whole.is(Type::cells)) {
    enlarge(whole.items, whole, rows, columns, std::make_shared<Array>());
  } else {
    enlarge(whole.numbers, whole, rows, columns, site.constant(0));
  }
  whole.rows = rows;
  whole.columns = columns;
}

void remove_part(const Site& site, Value& whole, Values subscripts) {
  const std::size_t which = subscripts[0] ? 0 : subscripts.size() - 1;
  if (subscripts.size() == 2 && subscripts[1 - which])
    site.place.refuse("only whole rows or whole columns can be removed");
  const std::size_t extent =
      subscripts.size() == 1 ? whole->size() : (which == 0 ? whole->rows : whole->columns);
  Value kept = site.filled(1, extent, site.constant(1));
  kept->is_logical = true;
  for (const std::size_t place : places_of(site, subscripts[which], extent).list) {
    if (place >= extent) site.place.refuse("this index is past the end of {}", describe(*whole));
    kept->numbers[place] = site.constant(0);
  }
  subscripts[which] = kept;
  whole = take_part(site, whole, subscripts);
}

}  // namespace

Value take_part(const Site& site, const Value& whole, const Values& subscripts) {
  const Array& array = site.settled(whole);
  if (subscripts.empty()) return whole;
  require_two_at_most(site, subscripts);
  if (Value moving = take_moving(site, array, subscripts)) return moving;
  const Selection selection = select_elements(site, array, subscripts);
  if (!array.is(Type::record) && !array.is(Type::function)) return take_selection(array, selection);
  if (selection.elements.size() != 1) site.place.refuse("episweep has no arrays of structs");
  return whole;
}

void set_part(const Site& site, Value& whole, const Values& subscripts, const Value& part) {
  require_two_at_most(site, subscripts);
  if (!whole || (site.settled(whole).size() == 0 && whole->is(Type::numbers) && part->is(Type::cells)))
    whole = part->is(Type::cells) ? make_cells(0, 0, {}) : make_numbers(0, 0, {}, part->is_logical);
  if (part->is(Type::numbers) && part->rows == 0 && part->columns == 0)
    return remove_part(site, whole, subscripts);
  if (whole->is(Type::cells) != site.settled(part).is(Type::cells) ||
      (!whole->is(Type::cells) && !whole->is(Type::numbers)) || part->is(Type::record))
    site.place.refuse("episweep cannot put {} into {}", describe(*part), describe(*whole));
  const Value source = part->is(Type::cells) ? part : site.numeric(part);
  if (whole->stretch) own(whole).stretch.reset();
  if (set_moving(site, whole, subscripts, source)) return;
  if (whole.use_count() != 1) site.steps.spend(whole->size(), site.place);
  Array& array = own(whole);
  grow(site, array, subscripts, *source);
  const Selection selection = select_elements(site, array, subscripts);
  const bool has_shape = subscripts.size() == 1 || selection.rows == source->rows ||
                         (source->is_vector() && (selection.rows == 1 || selection.columns == 1));
  if (!source->is_scalar() && (source->size() != selection.elements.size() || !has_shape))
    site.place.refuse("{} does not fit in {} by {} elements", describe(*source), selection.rows,
                      selection.columns);
  array.is_logical = array.is_logical && source->is_logical;
  for (std::size_t i = 0; i < selection.elements.size(); ++i) {
    const std::size_t from = source->is_scalar() ? 0 : i;
    if (array.is(Type::cells)) {
      site.nest(array, array.items[selection.elements[i]] = source->items[from]);
    } else {
      array.numbers[selection.elements[i]] = source->numbers[from];
    }
  }
}

Value& cell_to_set(const Site& site, Value& whole, const Values& subscripts) {
  require_two_at_most(site, subscripts);
  if (!whole || site.settled(whole).size() == 0) whole = make_cells(0, 0, {});
  if (!whole->is(Type::cells))
    site.place.refuse("braces are for a cell array, and this is {}", describe(*whole));
  Array& array = own(whole);
  grow(site, array, subscripts, {.rows = 1, .columns = 1});
  const Selection selection = select_elements(site, array, subscripts);
  if (selection.elements.size() != 1) site.place.refuse("this must name one cell");
  return array.items[selection.elements[0]];
}

}  // namespace episweep::dynare::matlab
