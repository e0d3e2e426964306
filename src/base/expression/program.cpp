#include "expression/program.hpp"

#include <algorithm>
#include <limits>

namespace episweep {
namespace {

constexpr double no_result = std::numeric_limits<double>::quiet_NaN();

// A row of values, or one that stands for a whole row.
struct Row {
  const double* values;
  bool is_one;

  double operator[](std::size_t i) const { return values[is_one ? 0 : i]; }
};

// The usual cases have loops of their own, which the compiler turns into SIMD.
template <class Operation>
void apply_along(Operation operation, const std::array<Row, 3>& rows, double* __restrict out,
                 std::size_t count) {
  const auto [a, b, c] = rows;
  const double same_a = a[0];
  const double same_b = b[0];
  const double same_c = c[0];
  if (c.is_one && !a.is_one && b.is_one) {
    for (std::size_t i = 0; i < count; ++i) out[i] = operation(a.values[i], same_b, same_c);
  } else if (c.is_one && a.is_one && !b.is_one) {
    for (std::size_t i = 0; i < count; ++i) out[i] = operation(same_a, b.values[i], same_c);
  } else if (c.is_one && !a.is_one) {
    for (std::size_t i = 0; i < count; ++i) out[i] = operation(a.values[i], b.values[i], same_c);
  } else {
    for (std::size_t i = 0; i < count; ++i) out[i] = operation(a[i], b[i], c[i]);
  }
}

void apply_along(Op op, const std::array<Row, 3>& rows, double* out, std::size_t count) {
  switch (op) {
#define EPISWEEP_OPERATION_CASE(name, value)                                                            \
  case Op::name:                                                                                        \
    return apply_along(                                                                                 \
        [](double a, [[maybe_unused]] double b, [[maybe_unused]] double c) -> double { return value; }, \
        rows, out, count);
    EPISWEEP_OPERATIONS(EPISWEEP_OPERATION_CASE)
#undef EPISWEEP_OPERATION_CASE
    default:
      return;
  }
}

// Several partial sums, so that an addition need not wait for the last.
double sum_of(Row row, std::size_t count) {
  if (row.is_one) return row[0] * static_cast<double>(count);
  std::array<double, 8> sums{};
  std::size_t done = 0;
  for (; done + sums.size() <= count; done += sums.size()) {
    for (std::size_t i = 0; i < sums.size(); ++i) sums[i] += row.values[done + i];
  }
  double sum = 0;
  for (const double part : sums) sum += part;
  for (; done < count; ++done) sum += row.values[done];
  return sum;
}

// The first of equals, or else the first NaN.
std::size_t find_extreme(Row row, std::size_t count, double sign) {
  std::size_t best = 0;
  double highest = sign * row[0];
  for (std::size_t i = 1; !row.is_one && i < count && !std::isnan(highest); ++i) {
    if (sign * row.values[i] <= highest) continue;
    highest = sign * row.values[best = i];
  }
  return best;
}

double reduce(Op op, Row row, double time, std::size_t count, int first_time) {
  if (count == 0) return no_result;
  if (op == Op::sum || op == Op::mean)
    return sum_of(row, count) / (op == Op::sum ? 1 : static_cast<double>(count));
  if (op == Op::first || op == Op::last) return row[op == Op::first ? 0 : count - 1];
  if (op == Op::at) {
    const double place = time - first_time;
    return place >= 0 && place < static_cast<double>(count) && place == std::floor(place)
               ? row[static_cast<std::size_t>(place)]
               : no_result;
  }
  const std::size_t place = find_extreme(row, count, op == Op::lowest || op == Op::time_of_lowest ? -1 : 1);
  if (op == Op::lowest || op == Op::highest || std::isnan(row[place])) return row[place];
  return first_time + static_cast<double>(place);
}

}  // namespace

// The registers as rows: of scenarios, or where there are paths, of one scenario's periods.
class Program::Frame {
 public:
  Frame(const Program& program, std::size_t width) : program_(program), width_(width) {
    for (const double& value : program.registers_) rows_.push_back({&value, true});
    memory_.resize(program.steps_.size() * width);
  }

  void run(std::span<const Input> inputs, std::size_t scenario, std::size_t count, int first_time) {
    for (std::size_t i = 0; i < inputs.size(); ++i)
      rows_[i] = {inputs[i].values + scenario * inputs[i].stride,
                  program_.has_reductions_ ? program_.timed_[i] == 0 : inputs[i].stride == 0};
    std::size_t target = rows_.size() - program_.steps_.size();
    double* out = memory_.data();
    for (const auto& [op, operands] : program_.steps_) {
      const std::array rows{rows_[operands[0]], rows_[operands[1]], rows_[operands[2]]};
      const bool is_one = is_reduction(op) || (rows[0].is_one && rows[1].is_one && rows[2].is_one);
      if (is_reduction(op)) {
        *out = reduce(op, rows[0], rows[1][0], count, first_time);
      } else {
        apply_along(op, rows, out, is_one ? 1 : count);
      }
      rows_[target++] = {out, is_one};
      out += width_;
    }
  }

  Row result(std::size_t index) const { return rows_[program_.results_[index]]; }

 private:
  const Program& program_;
  std::size_t width_;
  std::vector<Row> rows_;
  std::vector<double> memory_;
};

Program::Program(std::span<const Expr> results) {
  Exprs parts = parts_of(results);
  const auto rank = [](Expr part) { return part.node().op == Op::symbol ? 0 : (part.is_constant() ? 1 : 2); };
  std::stable_sort(parts.begin(), parts.end(), [&](Expr a, Expr b) { return rank(a) < rank(b); });
  std::unordered_map<int, int> places;
  const auto add_register = [&](int id, const Node& node) {
    places[id] = static_cast<int>(registers_.size());
    registers_.push_back(node.value);
    timed_.push_back(static_cast<char>(node.timed));
  };
  for (const Expr part : parts) {
    const Node node = part.node();
    if (node.op == Op::symbol) symbols_.push_back(node.symbol);
    if (node.op > Op::symbol) {
      if (steps_.empty()) add_register(-1, {});  // for the operands that a step lacks
      steps_.push_back(
          {node.op, {places.at(node.operands[0]), places.at(node.operands[1]), places.at(node.operands[2])}});
      has_reductions_ = has_reductions_ || is_reduction(node.op);
    }
    add_register(part.id, node);
  }
  for (const Expr result : results) results_.push_back(places.at(result.id));
}

void Program::run(std::span<const Input> inputs, std::span<double* const> results, std::size_t count,
                  const Timeline& timeline) const {
  constexpr std::size_t stretch = 512;
  if (count == 0) return;
  const std::size_t step = has_reductions_ ? 1 : std::min(stretch, count);
  Frame frame(*this, has_reductions_ ? 1 + *std::max_element(timeline.periods.begin(), timeline.periods.end())
                                     : step);
  for (std::size_t first = 0; first < count; first += step) {
    const std::size_t scenarios = std::min(step, count - first);
    frame.run(inputs, first, has_reductions_ ? timeline.periods[first] : scenarios, timeline.first_time);
    for (std::size_t index = 0; index < results.size(); ++index) {
      const Row row = frame.result(index);
      for (std::size_t i = 0; i < scenarios; ++i) results[index][first + i] = row[i];
    }
  }
}

void Program::run(double* registers) const {
  double* out = registers + (registers_.size() - steps_.size());
  for (const auto& [op, operands] : steps_)
    *out++ = apply(op, registers[operands[0]], registers[operands[1]], registers[operands[2]]);
}

}  // namespace episweep
