#include "matlab/number_classes.hpp"

#include "matlab/arrays.hpp"
#include "matlab/formulas.hpp"

namespace episweep::dynare::matlab {
namespace {

template <class Number>
constexpr NumberClass class_of(std::string_view name) {
  using Limits = std::numeric_limits<Number>;
  return {name, Limits::is_integer, static_cast<double>(Limits::lowest()),
          static_cast<double>(Limits::max())};
}

Expr rounded_to(const NumberClass& number_class, Expr number) {
  const Expr within = clamped(number, number_class.lowest, number_class.highest);
  if (number_class.is_integer) return select(is_nan(number), constant_for(number, 0), nearest_whole(within));
  // Veltkamp's splitting keeps the first 24 bits.
  const Expr scaled = product(within, constant_for(number, 0x1p29 + 1));
  const Expr overflow = product(difference(number, within), constant_for(number, 1e300));
  return total(difference(scaled, difference(scaled, within)), overflow);
}

}  // namespace

std::span<const NumberClass> number_classes() {
  static constexpr std::array classes{class_of<float>("single"),         class_of<std::int8_t>("int8"),
                                      class_of<std::uint8_t>("uint8"),   class_of<std::int16_t>("int16"),
                                      class_of<std::uint16_t>("uint16"), class_of<std::int32_t>("int32"),
                                      class_of<std::uint32_t>("uint32"), class_of<std::int64_t>("int64"),
                                      class_of<std::uint64_t>("uint64")};
  return classes;
}

const NumberClass* find_number_class(std::string_view name) {
  for (const NumberClass& number_class : number_classes()) {
    if (number_class.name == name) return &number_class;
  }
  return nullptr;
}

const NumberClass* common_class(const NumberClass* first, const NumberClass* second) {
  return second == nullptr || (first != nullptr && first->is_integer) ? first : second;
}

Value convert_to(const Site& site, const Value& value, const NumberClass* number_class) {
  if (value->number_class == number_class) return value;
  Value converted = map_elements(site, value, [&](Expr number) {
    return number_class == nullptr ? number : rounded_to(*number_class, number);
  });
  converted->number_class = number_class;
  return converted;
}

Value combine_in_class(const Site& site, const Value& a, const Value& b,
                       const std::function<Expr(Expr, Expr)>& combine) {
  const NumberClass* common = common_class(a->number_class, b->number_class);
  return convert_to(site,
                    combine_elements(site, convert_to(site, a, common), convert_to(site, b, common), combine),
                    common);
}

Value as_operand_of(const Site& site, const Value& value, const NumberClass* number_class) {
  return number_class == nullptr || number_class->is_integer ? value : convert_to(site, value, number_class);
}

}  // namespace episweep::dynare::matlab
