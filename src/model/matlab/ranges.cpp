// first:step:last, with Octave's allowance for rounding.
#include "matlab/arrays.hpp"
#include "matlab/formulas.hpp"
#include "matlab/stretches.hpp"

namespace episweep::dynare::matlab {
namespace {

// Any step but the first counts if it passes the end by no more than three roundings, of the end or of the
// count.
Expr count_range(const Site& site, Expr first, Expr step, Expr last) {
  const Expr one = site.constant(1);
  const Expr tolerance = site.constant(3 * std::numeric_limits<double>::epsilon());
  const Expr span = difference(last, first);
  const Expr exact = quotient(total(span, step), step);
  const Expr below = floor_of(exact);
  const Expr next = total(first, product(below, step));
  const Expr reaches_next =
      larger(is_less(absolute(difference(next, last)), larger(absolute(next), absolute(last)) * tolerance),
             is_at_most(below + one, exact + (below + one) * tolerance));
  const Expr is_empty = larger(is_zero(step), is_less(product(span, sign_of(step)), site.constant(0)));
  const Expr is_one = is_less(product(difference(last, total(first, step)), step), site.constant(0));
  return select(is_empty, site.constant(0), select(is_one, one, below + reaches_next));
}

}  // namespace

Value make_range(const Site& site, Expr first, Expr step, Expr last) {
  Expr count = count_range(site, first, step, last);
  const double nominal = site.steps.nominal(count, site.place);
  if (std::isnan(nominal)) site.place.refuse("this range has an end or a step that is not a number");
  // A range such as k:k+3 has one length, wherever it starts.
  const bool has_fixed_step = !site.steps.varies(step);
  const bool has_whole_step = has_fixed_step && site.steps.nominal(is_whole(step), site.place) != 0;
  if (has_whole_step && fixed_difference(site, last, first)) count = site.constant(nominal);
  const auto element = [&](Expr place) {
    const Expr reached = first + (place - site.constant(1)) * step;
    // Rounding never takes an element past the end. Whole steps are left even, for use as subscripts.
    if (has_whole_step) return reached;
    return select(is_less(product(difference(last, reached), step), site.constant(0)), last, reached);
  };
  if (site.steps.varies(count)) return make_stretched_vector(site, true, count, element(any_row(site)));
  Exprs numbers(site.charge_for(1, nominal));
  for (std::size_t i = 0; i < numbers.size(); ++i) numbers[i] = first + site.whole(i) * step;
  if (numbers.size() > 1) numbers.back() = element(site.whole(numbers.size()));
  return make_numbers(1, static_cast<std::size_t>(nominal), std::move(numbers));
}

}  // namespace episweep::dynare::matlab
