#include "expression/lowering.hpp"
#include "matlab/arrays.hpp"
#include "matlab/formulas.hpp"
#include "matlab/number_classes.hpp"
#include "matlab/stretches.hpp"

namespace episweep::dynare::matlab {
namespace {

// A product with 0 is left out, which keeps the formulas of a sparse matrix short, unless it is evidently
// NaN.
Expr term_of(Expr a, Expr b) { return a.is_constant() && b.is_constant() ? product(a, b) : a * b; }

Value multiply_matrices(const Site& site, const Array& a, const Array& b) {
  if (a.columns != b.rows)
    site.fail("{} cannot be multiplied by {}. For each element, write .*", describe(a), describe(b));
  Value result = site.filled(a.rows, b.columns, site.constant(0));
  for (std::size_t i = 0; i < result->size(); ++i) {
    site.steps.spend(a.columns, site.place);
    for (std::size_t k = 0; k < a.columns; ++k)
      result->numbers[i] = result->numbers[i] +
                           term_of(a.numbers[k * a.rows + i % a.rows], b.numbers[i / a.rows * b.rows + k]);
  }
  return result;
}

Value multiply(const Site& site, const Value& a, const Value& b) {
  const Expr inner = columns_of(site, *a);
  const bool is_stretched =
      (a->stretch || b->stretch) && a->is(b->type) && site.require(is_equal(inner, rows_of(site, *b)));
  if (is_stretched && inner.is_constant()) {
    Expr sum = site.constant(0);
    for (std::size_t k = 1; k <= a->columns; ++k)
      sum = sum + term_of(element_of(site, *a, any_row(site), site.whole(k)),
                          element_of(site, *b, site.whole(k), any_column(site)));
    return make_stretched(site, {rows_of(site, *a), columns_of(site, *b), sum});
  }
  if (is_stretched && rows_of(site, *a).is(1) && columns_of(site, *b).is(1)) {
    const Value terms = combine_elements(site, a, transpose(site, b), product);
    Expr sum = site.constant(0);
    const Value padded = terms->stretch ? pad_vector(site, *terms, 0) : terms;
    for (const Expr term : padded->numbers) sum = sum + term;
    return make_scalar(sum);
  }
  const Value left = site.numeric(a);
  const Value right = site.numeric(b);
  return left->is_scalar() || right->is_scalar() ? combine_elements(site, left, right, product)
                                                 : multiply_matrices(site, *left, *right);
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

// Returns null if the arrays' extents do not agree even nominally.
Value combine_stretched(const Site& site, const Array& a, const Array& b,
                        const std::function<Expr(Expr, Expr)>& combine) {
  Expr agree = site.constant(1);
  const auto extent = [&](Expr first, Expr second) {
    if (first.is(1) || second.is(1) || first == second) return first.is(1) ? second : first;
    agree = agree * is_equal(first, second);
    return second.is_constant() ? second : first;
  };
  const auto element = [&](const Array& array) {
    const Expr one = site.constant(1);
    return element_of(site, array, rows_of(site, array).is(1) ? one : any_row(site),
                      columns_of(site, array).is(1) ? one : any_column(site));
  };
  const Expr rows = extent(rows_of(site, a), rows_of(site, b));
  const Expr columns = extent(columns_of(site, a), columns_of(site, b));
  if (!site.require(agree)) return nullptr;
  return make_stretched(site, {rows, columns, combine(element(a), element(b))});
}

Value apply_to_doubles(const Site& site, const std::string& word, const Value& a, const Value& b) {
  if (word == "*" && !is_single(*a) && !is_single(*b)) return multiply(site, a, b);
  if (word == "\\" && !site.settled(a).is_scalar()) return solve_linear(site, a, b);
  if (word.back() == '\\') return apply_to_doubles(site, "./", b, a);
  if (word == "/" && !site.settled(b).is_scalar())
    return transpose(site, solve_linear(site, transpose(site, b), transpose(site, a)));
  if (word == "^" && (!site.settled(a).is_scalar() || !site.settled(b).is_scalar()))
    throw NotKnown{
        fmt::format("the power of a matrix at {}, which episweep does not have", site.place.where())};
  const std::string plain = word[0] == '.' ? word.substr(1) : (word == "&" ? "and" : word);
  return combine_elements(site, a, b, [&](Expr x, Expr y) { return apply_operator(plain, x, y); });
}

}  // namespace

Value transpose(const Site& site, const Value& value) {
  const Array& array = site.known(value);
  if (array.is(Array::Type::text)) return site.letters(transpose(site, site.formulas(value)));
  if (array.stretch)
    return make_stretched(site,
                          {array.stretch->columns, array.stretch->rows,
                           element_of(site, array, any_column(site), any_row(site))},
                          array);
  site.steps.spend(array.size(), site.place);
  Array turned = array;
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
  Value left = site.formulas(a);
  Value right = site.formulas(b);
  if (left->stretch || right->stretch) {
    if (Value whole = combine_stretched(site, *left, *right, combine)) return whole;
    left = site.plain(left);
    right = site.plain(right);
  }
  if (left->is_scalar() && right->is_scalar())
    return make_scalar(combine(left->numbers[0], right->numbers[0]));
  const auto extent = [&](std::size_t first, std::size_t other) {
    if (first != other && first != 1 && other != 1)
      site.fail("{} and {} do not have the same size", describe(*left), describe(*right));
    return first == 1 ? other : first;
  };
  Value whole = site.filled(extent(left->rows, right->rows), extent(left->columns, right->columns), {});
  for (std::size_t i = 0; i < whole->size(); ++i) {
    const auto element = [&](const Array& array) {
      return array.numbers[i / whole->rows % array.columns * array.rows + i % whole->rows % array.rows];
    };
    whole->numbers[i] = combine(element(*left), element(*right));
  }
  return whole;
}

Value map_elements(const Site& site, const Value& a, const std::function<Expr(Expr)>& change) {
  if (a->stretch)
    return make_stretched(site, {a->stretch->rows, a->stretch->columns, change(a->stretch->element)});
  Array changed = *site.numeric(a);
  if (!changed.is_scalar()) site.steps.spend(changed.size(), site.place);
  for (Expr& number : changed.numbers) number = change(number);
  changed.take_class_of({});
  return std::make_shared<Array>(std::move(changed));
}

Value apply_unary(const Site& site, const std::string& word, const Value& a) {
  if (word == "'") return transpose(site, a);
  Value result = map_elements(site, a, [&](Expr number) {
    if (word == "+") return number;
    return word == "-" ? number.graph->make(Op::negate, number) : is_zero(number);
  });
  result->is_logical = word == "~";
  return word == "~" ? result : convert_to(site, result, a->number_class);
}

Value apply_binary(const Site& site, const std::string& word, const Value& a, const Value& b) {
  const NumberClass* number_class = common_class(site.known(a).number_class, site.known(b).number_class);
  Value result = apply_to_doubles(site, word, as_operand_of(site, a, number_class),
                                  as_operand_of(site, b, number_class));
  result->is_logical = word.find_first_of("+-*/\\^") == std::string::npos;
  if (result->is_logical || number_class == nullptr) return result;
  if (number_class != common_class(b->number_class, a->number_class))
    site.fail("{} and {} cannot be combined", a->number_class->name, b->number_class->name);
  return convert_to(site, result, number_class);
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
  unshared(solution).take_class_of({});
  for (std::size_t i = 0; i < solution->size(); ++i)
    solution->numbers[i] = apply_operator("/", rows[i % size][size + i / size], rows[i % size][i % size]);
  return solution;
}

}  // namespace episweep::dynare::matlab
