#include "dynare/matlab/arrays.hpp"
#include "expression/lowering.hpp"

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

// Rows of text become cells, which every function here takes in their place.
Value join_texts(const Site& site, const Values& parts, bool side_by_side) {
  Names texts;
  for (const Value& part : parts) {
    std::string& text = texts.emplace_back(part->text);
    for (const Expr code : part->numbers)
      text += static_cast<char>(std::fmin(std::fmax(site.steps.decide(code, site.place), 1), 127));
    site.steps.spend(text.size(), site.place);
  }
  if (!side_by_side && texts.size() > 1) return make_texts(texts);
  Value whole = make_text(join(texts, ""));
  site.allow(1, static_cast<double>(whole->size()));
  return whole;
}

// A row that has ranges of swept lengths in it still has a last element.
std::optional<Array::Stretch> stretch_of(const Site& site, const Values& parts) {
  Expr checks;
  for (const Value& part : parts) {
    if (part->stretch) checks = site.steps.both(checks, part->stretch->has_this_length);
  }
  if (checks.graph == nullptr) return std::nullopt;
  const Array& last = *parts.back();
  if (parts.size() == 1) return last.stretch;
  if (last.stretch) return Array::Stretch{checks};
  return Array::Stretch{checks, last.numbers.empty() ? Expr{} : last.numbers.back()};
}

// None of the parts is empty.
Array join_alike(const Site& site, const Values& parts, bool side_by_side, bool has_cells) {
  using Type = Array::Type;
  Array whole{.type = has_cells ? Type::cells : Type::numbers, .is_logical = !parts.empty() && !has_cells};
  for (const Value& part : parts) {
    if (side_by_side ? part->rows != parts[0]->rows : part->columns != parts[0]->columns)
      site.place.refuse("{} does not fit {} {}", describe(*part), side_by_side ? "beside" : "under",
                        describe(*parts[0]));
    whole.rows = side_by_side ? part->rows : whole.rows + part->rows;
    whole.columns = side_by_side ? whole.columns + part->columns : part->columns;
    whole.is_logical = whole.is_logical && part->is_logical;
    whole.depth = std::max(whole.depth, part->depth);
  }
  site.allow(static_cast<double>(whole.rows), static_cast<double>(whole.columns));
  if (!parts.empty() && has_cells) whole.items = join_lists(parts, &Array::items, side_by_side);
  if (!parts.empty() && !has_cells) whole.numbers = join_lists(parts, &Array::numbers, side_by_side);
  return whole;
}

Value multiply_matrices(const Site& site, const Array& a, const Array& b) {
  if (a.columns != b.rows)
    site.place.refuse("{} cannot be multiplied by {}. For each element, write .*", describe(a), describe(b));
  Value product = site.filled(a.rows, b.columns, site.constant(0));
  for (std::size_t i = 0; i < product->size(); ++i) {
    site.steps.spend(a.columns, site.place);
    for (std::size_t k = 0; k < a.columns; ++k)
      product->numbers[i] =
          product->numbers[i] + a.numbers[k * a.rows + i % a.rows] * b.numbers[i / a.rows * b.rows + k];
  }
  return product;
}

// Rows are swapped by comparisons that each scenario makes for itself.
void bring_up_pivot(const Site& site, std::vector<Exprs>& rows, std::size_t pivot) {
  Graph& graph = site.steps.graph();
  for (std::size_t row = pivot + 1; row < rows.size(); ++row) {
    if (rows[row][pivot].is(0)) continue;
    site.steps.spend(rows[row].size(), site.place);
    const Expr is_larger =
        graph.make(Op::less, graph.make(Op::abs, rows[pivot][pivot]), graph.make(Op::abs, rows[row][pivot]));
    for (std::size_t column = pivot; column < rows[row].size(); ++column) {
      const Expr upper = rows[pivot][column];
      rows[pivot][column] = select(is_larger, rows[row][column], upper);
      rows[row][column] = select(is_larger, upper, rows[row][column]);
    }
  }
}

}  // namespace

Value join_arrays(const Site& site, const Values& all, bool side_by_side) {
  using Type = Array::Type;
  const auto has = [&](Type type) {
    return std::ranges::any_of(all, [&](const Value& part) { return part->is(type); });
  };
  const bool stays_a_row =
      (side_by_side || all.size() == 1) &&
      std::ranges::all_of(all, [](const Value& part) { return part->is(Type::numbers) && part->rows == 1; });
  const bool has_cells = has(Type::cells);
  Values parts;
  for (const Value& part : all) {
    if (!stays_a_row) site.settled(part);
    if (part->size() == 0) continue;
    parts.push_back(has_cells && !part->is(Type::cells) ? make_cells(1, 1, {part}) : part);
  }
  if (!has_cells && (has(Type::record) || has(Type::function))) {
    if (parts.size() != 1) site.place.refuse("episweep has no arrays of structs or of functions");
    return parts[0];
  }
  if (!has_cells && has(Type::text)) return join_texts(site, parts, side_by_side);
  Array whole = join_alike(site, parts, side_by_side, has_cells);
  if (stays_a_row) whole.stretch = stretch_of(site, all);
  return std::make_shared<Array>(std::move(whole));
}

// As in MATLAB, rounding does not make it stop a step short.
Value make_range(const Site& site, Expr first, Expr step, Expr last) {
  Graph& graph = site.steps.graph();
  const Expr steps = graph.make(Op::floor, graph.make(Op::divide, last - first, step) + site.constant(1e-10));
  const double nominal = site.steps.nominal(steps, site.place);
  if (std::isnan(nominal) && !step.is(0))
    site.place.refuse("this range has an end or a step that is not a number");
  const double count = step.is(0) ? 0 : std::max(nominal + 1, 0.0);
  Exprs numbers(site.allow(1, count));
  for (std::size_t i = 0; i < numbers.size(); ++i)
    numbers[i] = first + site.constant(static_cast<double>(i)) * step;
  Value range = make_numbers(1, static_cast<std::size_t>(count), std::move(numbers));
  if (!site.steps.varies(steps)) return range;
  const Expr is_empty = graph.make(Op::less, steps, site.constant(0));
  range->stretch = {
      site.steps.check_that(count == 0 ? is_empty : graph.make(Op::equal, steps, site.constant(nominal)),
                            site.place),
      first + steps * step, step.is(1) ? first : Expr{},
      count == 0 ? Expr{} : site.steps.check_that(site.constant(1) - is_empty, site.place)};
  return range;
}

Value transpose(const Site& site, const Value& value) {
  const Array& array = site.settled(value);
  if (array.is(Array::Type::text)) site.place.refuse("episweep cannot transpose text");
  site.steps.spend(array.size(), site.place);
  Array turned = array;
  turned.stretch.reset();
  std::swap(turned.rows, turned.columns);
  for (std::size_t i = 0; i < array.size() && !array.is_vector(); ++i) {
    const std::size_t place = i % array.rows * array.columns + i / array.rows;
    if (array.is(Array::Type::cells)) {
      turned.items[place] = array.items[i];
    } else {
      turned.numbers[place] = array.numbers[i];
    }
  }
  return std::make_shared<Array>(std::move(turned));
}

Value combine_elements(const Site& site, const Value& a, const Value& b,
                       const std::function<Expr(Expr, Expr)>& combine) {
  const Value left = site.numeric(a);
  const Value right = site.numeric(b);
  if (left->is_scalar() && right->is_scalar())
    return make_scalar(combine(left->numbers[0], right->numbers[0]));
  const auto extent = [&](std::size_t own, std::size_t other) {
    if (own != other && own != 1 && other != 1)
      site.place.refuse("{} and {} do not have the same size", describe(*left), describe(*right));
    return own == 1 ? other : own;
  };
  Value whole = site.filled(extent(left->rows, right->rows), extent(left->columns, right->columns), {});
  for (std::size_t i = 0; i < whole->size(); ++i) {
    const auto element = [&](const Array& own) {
      return own.numbers[i / whole->rows % own.columns * own.rows + i % whole->rows % own.rows];
    };
    whole->numbers[i] = combine(element(*left), element(*right));
  }
  return whole;
}

Value map_elements(const Site& site, const Value& a, const std::function<Expr(Expr)>& change) {
  Array changed = *site.numeric(a);
  if (!changed.is_scalar()) site.steps.spend(changed.size(), site.place);
  for (Expr& number : changed.numbers) number = change(number);
  changed.is_logical = false;
  return std::make_shared<Array>(std::move(changed));
}

Value apply_unary(const Site& site, const std::string& word, const Value& a) {
  if (word == "'") return transpose(site, a);
  Value result = map_elements(site, a, [&](Expr number) {
    if (word == "+") return number;
    return word == "-" ? number.graph->make(Op::negate, number)
                       : apply_operator("==", number, site.constant(0));
  });
  result->is_logical = word == "~";
  return result;
}

Value apply_binary(const Site& site, const std::string& word, const Value& a, const Value& b) {
  if (word == "\\" || word == ".\\")
    return word == "\\" && !site.settled(a).is_scalar() ? solve_linear(site, a, b)
                                                        : apply_binary(site, "./", b, a);
  if (word == "*" && !site.settled(a).is_scalar() && !site.settled(b).is_scalar())
    return multiply_matrices(site, *site.numeric(a), *site.numeric(b));
  if (word == "/" && !site.settled(b).is_scalar())
    return transpose(site, solve_linear(site, transpose(site, b), transpose(site, a)));
  if (word == "^" && (!site.settled(a).is_scalar() || !site.settled(b).is_scalar()))
    throw NotKnown{
        fmt::format("the power of a matrix at {}, which episweep does not have", site.place.where())};
  const std::string plain = word[0] == '.' ? word.substr(1) : (word == "&" ? "and" : word);
  Value result = combine_elements(site, a, b, [&](Expr x, Expr y) { return apply_operator(plain, x, y); });
  result->is_logical = plain.find_first_of("+-*/^") == std::string::npos;
  return result;
}

Value solve_linear(const Site& site, const Value& a, const Value& b) {
  const Value matrix = site.numeric(a);
  Value solution = site.numeric(b);
  const std::size_t size = matrix->rows;
  if (matrix->columns != size || solution->rows != size)
    throw NotKnown{
        fmt::format("the least-squares solution at {}, which episweep does not have", site.place.where())};
  std::vector<Exprs> rows(size);
  for (const Value& part : {matrix, solution}) {
    for (std::size_t i = 0; i < part->size(); ++i) rows[i % size].push_back(part->numbers[i]);
  }
  for (std::size_t pivot = 0; pivot < size; ++pivot) {
    bring_up_pivot(site, rows, pivot);
    for (std::size_t row = 0; row < size; ++row) {
      if (row == pivot || rows[row][pivot].is(0)) continue;
      site.steps.spend(rows[row].size(), site.place);
      const Expr factor = apply_operator("/", rows[row][pivot], rows[pivot][pivot]);
      for (std::size_t column = pivot + 1; column < rows[row].size(); ++column)
        rows[row][column] = rows[row][column] - factor * rows[pivot][column];
    }
  }
  own(solution).is_logical = false;
  for (std::size_t i = 0; i < solution->size(); ++i)
    solution->numbers[i] = apply_operator("/", rows[i % size][size + i / size], rows[i % size][i % size]);
  return solution;
}

}  // namespace episweep::dynare::matlab
