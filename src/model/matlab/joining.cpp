// Putting arrays side by side, or one under another.
#include "matlab/arrays.hpp"
#include "matlab/formulas.hpp"
#include "matlab/number_classes.hpp"
#include "matlab/stretches.hpp"

namespace episweep::dynare::matlab {
namespace {

template <class List>
List join_lists(const Values& parts, List Array::*member, bool side_by_side) {
  List all;
  for (std::size_t column = 0; column < (side_by_side ? 1 : parts[0]->columns); ++column) {
    for (const Value& part : parts) {
      const auto first = ((*part).*member).begin() + static_cast<std::ptrdiff_t>(column * part->rows);
      all.insert(all.end(), first,
                 first + static_cast<std::ptrdiff_t>(side_by_side ? part->size() : part->rows));
    }
  }
  return all;
}

Value join_plain(const Site& site, Values parts, bool side_by_side, bool has_cells) {
  const bool is_all_empty = std::ranges::all_of(parts, [](const Value& part) { return part->size() == 0; });
  std::erase_if(parts, [&](const Value& part) {
    return is_all_empty ? part->rows + part->columns == 0 : part->size() == 0;
  });
  Array whole{.type = has_cells ? Array::Type::cells : Array::Type::numbers};
  for (const Value& part : parts) {
    if (side_by_side ? part->rows != parts[0]->rows : part->columns != parts[0]->columns) {
      if (is_all_empty) return std::make_shared<Array>(Array{.type = whole.type});
      site.fail("{} does not fit {} {}", describe(*part), side_by_side ? "beside" : "under",
                describe(*parts[0]));
    }
    whole.rows = side_by_side ? part->rows : whole.rows + part->rows;
    whole.columns = side_by_side ? whole.columns + part->columns : part->columns;
    whole.depth = std::max(whole.depth, part->depth);
  }
  site.charge_for(static_cast<double>(whole.rows), static_cast<double>(whole.columns));
  if (!is_all_empty && has_cells) whole.items = join_lists(parts, &Array::items, side_by_side);
  if (!is_all_empty && !has_cells) whole.numbers = join_lists(parts, &Array::numbers, side_by_side);
  return std::make_shared<Array>(std::move(whole));
}

// Returns null if the parts do not fit even nominally. A part that is empty in a scenario is left out there.
Value join_stretched(const Site& site, const Values& parts, bool side_by_side) {
  const Expr zero = site.constant(0);
  const auto breadth_of = [&](const Array& part) {
    return (side_by_side ? rows_of : columns_of)(site, part);
  };
  Expr breadth = zero;
  for (const Value& part : parts) {
    if (part->stretch || part->size() > 0) breadth = select(size_of(site, *part), breadth_of(*part), breadth);
  }
  if (std::ranges::all_of(parts,
                          [&](const Value& part) { return breadth_of(*part) == breadth_of(*parts[0]); }))
    breadth = breadth_of(*parts[0]);
  for (const Value& part : parts) {
    if (!part->stretch && part->size() > 0) breadth = breadth_of(*part);
  }
  const Expr place = side_by_side ? any_column(site) : any_row(site);
  Expr length = zero;
  Expr element = zero;
  Expr fits = site.constant(1);
  for (const Value& part : parts) {
    if (!part->stretch && part->size() == 0) continue;
    const Expr within = place - length;
    element = select(is_less(length, place),
                     side_by_side ? element_of(site, *part, any_row(site), within)
                                  : element_of(site, *part, within, any_column(site)),
                     element);
    const Expr part_length = (side_by_side ? columns_of : rows_of)(site, *part);
    const bool is_alike = breadth_of(*part) == breadth;
    length = length + (is_alike ? part_length : select(size_of(site, *part), part_length, zero));
    if (!is_alike) fits = fits * larger(is_zero(size_of(site, *part)), is_equal(breadth_of(*part), breadth));
  }
  if (!site.require(fits)) return nullptr;
  return make_stretched(site,
                        side_by_side ? Stretch{breadth, length, element} : Stretch{length, breadth, element});
}

Value join_numbers(const Site& site, Values parts, bool side_by_side) {
  const NumberClass* number_class = nullptr;
  for (const Value& part : parts) number_class = common_class(number_class, part->number_class);
  const bool is_logical =
      !parts.empty() && std::ranges::all_of(parts, [](const Value& part) { return part->is_logical; });
  for (Value& part : parts) part = convert_to(site, site.formulas(part), number_class);
  const bool is_stretched =
      std::ranges::any_of(parts, [](const Value& part) { return part->stretch.has_value(); });
  Value whole = is_stretched ? join_stretched(site, parts, side_by_side) : nullptr;
  if (!whole) {
    for (Value& part : parts) part = site.plain(part);
    whole = join_plain(site, std::move(parts), side_by_side, false);
  }
  whole->is_logical = is_logical;
  whole->number_class = number_class;
  return whole;
}

}  // namespace

Value join_arrays(const Site& site, const Values& all, bool side_by_side) {
  using Type = Array::Type;
  const auto has = [&](Type type) {
    return std::ranges::any_of(all, [&](const Value& part) { return site.known(part).is(type); });
  };
  if (all.size() == 1) return site.known(all[0]), all[0];
  if (!has(Type::cells) && !has(Type::record) && !has(Type::function)) {
    const Value whole = join_numbers(site, all, side_by_side);
    return has(Type::text) ? site.letters(whole) : whole;
  }
  Values parts;
  for (const Value& part : all) {
    if (site.settled(part).size() == 0) continue;
    parts.push_back(has(Type::cells) && !part->is(Type::cells) ? make_cells(1, 1, {part}) : part);
  }
  if (has(Type::cells)) return join_plain(site, std::move(parts), side_by_side, true);
  if (parts.size() != 1) site.place.refuse("episweep has no arrays of structs or of functions");
  return parts[0];
}

}  // namespace episweep::dynare::matlab
