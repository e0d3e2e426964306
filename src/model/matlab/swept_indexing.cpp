#include "matlab/swept_indexing.hpp"

#include "matlab/arrays.hpp"
#include "matlab/formulas.hpp"
#include "matlab/stretches.hpp"

namespace episweep::dynare::matlab {
namespace {

// Each element that is moved is a choice among all the places that it could come from.
constexpr double most_choices = 250'000;

bool is_line(const Array& array) { return is_row(array) || is_column(array); }

// Holds one subscript, with its places as formulas.
class SweptSubscript {
 public:
  // Says whether the subscript names a place, and which of its elements is the last to do so.
  struct Match {
    Expr is_named;
    Expr number;
  };

  SweptSubscript(const Site& site, const Value& subscript, Expr extent) : site_(site) {
    if (!subscript) {
      count_ = reach_ = extent;
      is_valid_ = site.constant(1);
    } else if (subscript->is_logical) {
      read_mask(subscript->stretch && is_line(*subscript) ? pad_vector(site, *subscript, 0)
                                                          : site.numeric(subscript));
    } else {
      places_ = site.formulas(subscript);
      count_ = size_of(site, *places_);
      step_ = find_step();
      step_.graph != nullptr ? read_even_places() : read_listed_places();
    }
  }

  bool is_colon() const { return !places_ && !mask_; }
  Expr count() const { return count_; }
  // Returns whether all places are whole numbers from 1.
  Expr is_valid() const { return is_valid_; }
  // Returns the highest place, or 0.
  Expr reach() const { return reach_; }
  // Returns the places in the shape in which they are written. A colon has none.
  const Array& places() {
    if (!places_) places_ = places_of_mask(site_, mask_);
    return *places_;
  }
  Expr nth(Expr number) { return is_colon() ? number : nth_of(site_, places(), number); }
  // Distinct places cannot outnumber the extent. Saying so bounds the room that a sum over them needs.
  Expr count_within(Expr extent) const {
    return step_.graph != nullptr && site_.steps.varies(count_) ? smaller(count_, extent) : count_;
  }

  Match match(Expr place) const {
    const Expr one = site_.constant(1);
    const Expr zero = site_.constant(0);
    if (is_colon()) return {one, place};
    if (mask_)
      return {select(is_at_most(place, site_.whole(mask_->size())), nth_of(site_, *mask_, place), zero),
              nth_of(site_, *counts_, place)};
    if (step_.graph != nullptr) {
      const Expr gap = place - nth_of(site_, *places_, one);
      const Expr number = (step_.is(1) ? gap : quotient(gap, step_)) + one;
      return {is_at_most(one, number) * is_at_most(number, count_) * (step_.is(1) ? one : is_whole(number)),
              number};
    }
    Match last{zero, one};
    for (std::size_t i = 0; i < listed_.size(); ++i) {
      const Expr is_here = is_equal(listed_[i], place);
      last = {i == 0 ? is_here : select(is_here, one, last.is_named),
              select(is_here, site_.whole(i + 1), last.number)};
    }
    return last;
  }

 private:
  void read_mask(Value mask) {
    mask_ = std::move(mask);
    count_ = reach_ = site_.constant(0);
    is_valid_ = site_.constant(1);
    Exprs counts;
    for (const Expr is_set : mask_->numbers) {
      counts.push_back(count_ = count_ + is_set);
      reach_ = select(is_set, site_.whole(counts.size()), reach_);
    }
    counts_ = make_column(std::move(counts));
  }

  Expr find_step() const {
    if (places_->stretch) return is_line(*places_) ? even_step_of(site_, *places_) : Expr{};
    const Exprs& places = places_->numbers;
    if (places.size() < 3) return {};
    const double step = fixed_difference(site_, places[1], places[0]).value_or(0);
    for (std::size_t i = 2; i < places.size(); ++i) {
      if (step == 0 || fixed_difference(site_, places[i], places[i - 1]) != step) return {};
    }
    return site_.constant(step);
  }

  Expr is_place(Expr number) const { return is_whole(number) * is_at_most(site_.constant(1), number); }

  void read_even_places() {
    const Expr first = nth_of(site_, *places_, site_.constant(1));
    const Expr last = nth_of(site_, *places_, count_);
    is_valid_ = select(count_, is_place(first) * is_place(last) * is_whole(step_) * is_true(step_),
                       site_.constant(1));
    reach_ = select(count_, larger(first, last), site_.constant(0));
  }

  void read_listed_places() {
    if (!is_line(*places_)) places_ = site_.plain(places_);
    count_ = size_of(site_, *places_);
    listed_ = (places_->stretch ? pad_vector(site_, *places_, 0) : places_)->numbers;
    Expr valid_count = reach_ = site_.constant(0);
    for (const Expr place : listed_) {
      valid_count = valid_count + is_place(place);
      reach_ = larger(reach_, place);
    }
    is_valid_ = is_equal(valid_count, count_);
  }

  const Site& site_;
  Value places_;
  Value mask_;
  Value counts_;  // of the mask's true elements, up to each
  Exprs listed_;  // the places, if they are uneven, and then zeros
  Expr step_;     // if they are even
  Expr count_;
  Expr reach_;
  Expr is_valid_;
};

// Returns whether the formulas of this file are needed, and would not be too many.
bool calls_for_formulas(const Site& site, const Array& whole, const Values& subscripts, bool moves_each) {
  if (!whole.is(Array::Type::numbers)) return false;
  bool is_needed = whole.stretch.has_value();
  double choices = 1;
  for (std::size_t i = 0; i < subscripts.size(); ++i) {
    const auto extent =
        static_cast<double>(subscripts.size() == 1 ? whole.size() : (i == 0 ? whole.rows : whole.columns));
    choices *= subscripts[i] ? static_cast<double>(subscripts[i]->size()) : extent;
    if (!is_swept(site, subscripts[i])) continue;
    is_needed = true;
    choices *= extent;
  }
  return is_needed && (!moves_each || choices <= most_choices);
}

// A colon, or a mask no longer than the extent, lies within it in every scenario.
Expr lies_within(const Site& site, const Value& subscript, const SweptSubscript& swept, Expr extent) {
  const bool is_evident =
      !subscript || (subscript->is_logical && !subscript->stretch && extent.is_constant() &&
                     static_cast<double>(subscript->size()) <= extent.node().value);
  return is_evident ? site.constant(1) : is_at_most(swept.reach(), extent);
}

Expr grown(const Site& site, const Value& subscript, const SweptSubscript& swept, Expr extent) {
  return lies_within(site, subscript, swept, extent).is(1) ? extent : larger(extent, swept.reach());
}

Expr are_same(Expr a, Expr b) { return a == b ? constant_for(a, 1) : is_equal(a, b); }

Value take_by_one(const Site& site, Value whole, const Value& subscript) {
  if (subscript && !is_line(*whole)) whole = site.plain(whole);
  const Expr size = size_of(site, *whole);
  SweptSubscript swept(site, subscript, size);
  if (!site.require(swept.is_valid() * lies_within(site, subscript, swept, size))) return nullptr;
  if (subscript && !is_line(swept.places()))
    return take_class(map_elements(site, subscript, [&](Expr place) { return nth_of(site, *whole, place); }),
                      *whole);
  if (subscript && subscript->is_logical && is_single(*subscript))
    return make_stretched(site, {swept.count(), swept.count(), nth_of(site, *whole, site.constant(1))},
                          *whole);
  // A vector keeps its own direction.
  const bool as_row = subscript && is_row(is_line(*whole) && !is_single(*whole) ? *whole : swept.places());
  return make_stretched_vector(site, as_row, swept.count_within(size),
                               nth_of(site, *whole, swept.nth(any_row(site))), *whole);
}

// A subscript of one element needs no formula for any place, which spares a search of the whole array.
Expr place_for(const Site& site, SweptSubscript& swept, Expr any) {
  return swept.nth(swept.count().is(1) ? site.constant(1) : any);
}

Value take_by_two(const Site& site, const Array& whole, const Values& subscripts) {
  const Expr height = rows_of(site, whole);
  const Expr width = columns_of(site, whole);
  SweptSubscript rows(site, subscripts[0], height);
  SweptSubscript columns(site, subscripts[1], width);
  if (!site.require(rows.is_valid() * columns.is_valid() * lies_within(site, subscripts[0], rows, height) *
                    lies_within(site, subscripts[1], columns, width)))
    return nullptr;
  const Expr element = element_of(site, whole, place_for(site, rows, any_row(site)),
                                  place_for(site, columns, any_column(site)));
  return make_stretched(site, {rows.count_within(height), columns.count_within(width), element}, whole);
}

// Holds the new extents, and the new element where the subscripts name its place.
struct Alteration {
  Stretch stretch;
  Expr names_row;
  Expr names_column;
  Expr fits;
};

Alteration change_by_one(const Site& site, const Array& whole, const Value& subscript, const Array& part) {
  const Expr one = site.constant(1);
  const Expr size = size_of(site, whole);
  const SweptSubscript swept(site, subscript, size);
  Stretch stretch{rows_of(site, whole), columns_of(site, whole), {}};
  Expr place = any_row(site) + (any_column(site) - one) * stretch.rows;
  Expr fits = lies_within(site, subscript, swept, size);
  if (is_row(whole) && (whole.rows == 1 || whole.stretch || whole.columns == 0)) {
    place = any_column(site);
    if (!stretch.rows.is(1)) stretch.rows = larger(stretch.rows, is_true(swept.reach()));
    stretch.columns = grown(site, subscript, swept, stretch.columns);
    fits = one;
  } else if (stretch.columns.is(1)) {
    place = any_row(site);
    // A column of one element would grow into a row.
    fits = select(is_less(one, size), one, fits);
    stretch.rows = grown(site, subscript, swept, stretch.rows);
  }
  const auto [is_named, number] = swept.match(place);
  stretch.element = nth_of(site, part, number);
  if (!is_single(part)) fits = fits * are_same(swept.count(), size_of(site, part));
  return {stretch, is_named, one, fits * swept.is_valid()};
}

Alteration change_by_two(const Site& site, const Array& whole, const Values& subscripts, const Array& part) {
  const SweptSubscript rows(site, subscripts[0], rows_of(site, whole));
  const SweptSubscript columns(site, subscripts[1], columns_of(site, whole));
  const SweptSubscript::Match row = rows.match(any_row(site));
  const SweptSubscript::Match column = columns.match(any_column(site));
  Stretch stretch{grown(site, subscripts[0], rows, rows_of(site, whole)),
                  grown(site, subscripts[1], columns, columns_of(site, whole)),
                  {}};
  Expr fits = rows.is_valid() * columns.is_valid();
  // In an array with no rows and no columns, a colon would take the part's own extent.
  if (rows.is_colon() || columns.is_colon())
    fits = fits * is_true(rows_of(site, whole) + columns_of(site, whole));
  if (is_single(part)) {
    stretch.element = part.numbers[0];
  } else if (is_line(part) && (rows.count().is(1) || columns.count().is(1))) {
    stretch.element = nth_of(site, part, rows.count().is(1) ? column.number : row.number);
    fits = fits * are_same(rows.count() * columns.count(), size_of(site, part));
  } else {
    stretch.element = element_of(site, part, row.number, column.number);
    fits = fits * are_same(rows.count(), rows_of(site, part)) *
           are_same(columns.count(), columns_of(site, part));
  }
  return {stretch, row.is_named, column.is_named, fits};
}

}  // namespace

bool is_swept(const Site& site, const Value& subscript) {
  return subscript && subscript->is(Array::Type::numbers) &&
         (subscript->stretch ||
          std::ranges::any_of(subscript->numbers, [&](Expr number) { return site.steps.varies(number); }));
}

Value take_swept(const Site& site, const Value& whole, const Values& subscripts) {
  if (!calls_for_formulas(site, *whole, subscripts, true)) return nullptr;
  return subscripts.size() == 1 ? take_by_one(site, whole, subscripts[0])
                                : take_by_two(site, *whole, subscripts);
}

Value set_swept(const Site& site, const Value& whole, const Values& subscripts, const Value& part) {
  // Each assignment lengthens the formula that every element is worked out from.
  constexpr int most_assignments = 700;
  const int assignments = whole->stretch ? whole->stretch->assignments + 1 : 1;
  if (assignments > most_assignments) return set_swept(site, site.plain(whole), subscripts, part);
  if (!calls_for_formulas(site, *whole, subscripts, !is_single(*part))) return nullptr;
  auto [stretch, names_row, names_column, fits] = subscripts.size() == 1
                                                      ? change_by_one(site, *whole, subscripts[0], *part)
                                                      : change_by_two(site, *whole, subscripts, *part);
  if (!site.require(fits)) return nullptr;
  Expr before = element_of(site, *whole, any_row(site), any_column(site));
  if (stretch.rows != rows_of(site, *whole))
    before = select(is_at_most(any_row(site), rows_of(site, *whole)), before, site.constant(0));
  if (stretch.columns != columns_of(site, *whole))
    before = select(is_at_most(any_column(site), columns_of(site, *whole)), before, site.constant(0));
  stretch.element = select(names_column, select(names_row, stretch.element, before), before);
  stretch.assignments = assignments;
  site.steps.spend(whole->size(), site.place);
  return make_stretched(site, stretch, *whole);
}

Value places_left_by(const Site& site, const Value& subscript, std::size_t extent) {
  if (!is_swept(site, subscript)) return nullptr;
  const SweptSubscript swept(site, subscript, site.whole(extent));
  if (!site.require(swept.is_valid() * lies_within(site, subscript, swept, site.whole(extent))))
    return nullptr;
  Exprs left;
  for (std::size_t i = 1; i <= extent; ++i) left.push_back(is_zero(swept.match(site.whole(i)).is_named));
  return make_numbers(1, extent, std::move(left), true);
}

// The nth place is 1 more than the number of places up to which fewer than n elements are true.
Value places_of_mask(const Site& site, const Value& mask) {
  Expr count = site.constant(0);
  Expr place = site.constant(1);
  site.steps.spend(mask->size(), site.place);
  for (const Expr is_set : mask->numbers) {
    count = count + is_set;
    place = place + is_less(count, any_row(site));
  }
  return make_stretched_vector(site, mask->rows == 1, count, place);
}

Exprs cell_conditions(const Site& site, const Value& cells, const Values& subscripts) {
  if (!cells || !cells->is(Array::Type::cells)) return {};
  const auto is_number = [](const Value& subscript) {
    return subscript && subscript->is(Array::Type::numbers) && is_single(*subscript) &&
           !subscript->is_logical;
  };
  if (!std::ranges::all_of(subscripts, is_number) ||
      std::ranges::none_of(subscripts, [&](const Value& subscript) { return is_swept(site, subscript); }))
    return {};
  Exprs conditions;
  Expr names_one = site.constant(0);
  for (std::size_t i = 0; i < cells->size(); ++i) {
    const auto names = [&](std::size_t which, std::size_t index) {
      return is_equal(subscripts[which]->numbers[0], site.whole(index + 1));
    };
    conditions.push_back(subscripts.size() == 1 ? names(0, i)
                                                : names(0, i % cells->rows) * names(1, i / cells->rows));
    names_one = names_one + conditions.back();
  }
  site.steps.spend(cells->size(), site.place);
  return site.require(names_one) ? conditions : Exprs{};
}

}  // namespace episweep::dynare::matlab
