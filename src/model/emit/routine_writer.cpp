#include "emit/routine_writer.hpp"

#include <fmt/format.h>

#include <map>
#include <set>
#include <unordered_map>
#include <utility>

namespace episweep::codegen {
namespace {

bool is_leaf(Expr part) { return part.node().op <= Op::symbol; }

// A share is an error over its terms, and needs only a digit. The model's divisions are all reciprocals.
bool is_share(Expr part) { return part.node().op == Op::divide && part.operand(0).node().op == Op::abs; }

class RoutineWriter {
 public:
  RoutineWriter(const Results& results, const Shape& shape, int direction)
      : results_(results), shape_(shape), direction_(direction) {
    divide_into_pieces();
  }

  WrittenRoutine write(const std::string& name) {
    constexpr const char* head =
        "template <class Raw>\nEPISWEEP_ROUTINE {}(Raw* __restrict__ row, Raw* __restrict__ rule, Raw* "
        "__restrict__ header{}) {{\n{}}}\n\n";
    if (pieces_.size() == 1) begin_carrying();
    std::string period;
    for (std::size_t piece = 0; pieces_.size() > 1 && piece < pieces_.size(); ++piece) {
      written_.text += fmt::format(head, fmt::format("{}_{}", name, piece), "", write_piece(piece));
      period += fmt::format("  {}_{}(row, rule, header);\n", name, piece);
    }
    if (pieces_.size() == 1) period = write_prefetches() + write_piece(0);
    written_.text += fmt::format(
        head, name, ", int count, int direction",
        fmt::format("{0}  EPISWEEP_ONE_AT_A_TIME\n  for (; count > 0; --count, row += {1} * {2} "
                    "* stride, rule += {1} * "
                    "{3} * stride) {{\n{4}  }}\n{5}",
                    before_, direction_text(), shape_.row_size(), shape_.rule_size(), period, after_));
    return std::move(written_);
  }

 private:
  // A card has the registers to keep what the next period reads again, and is short of bandwidth.
  void begin_carrying() {
    std::map<Symbol, Expr> left;  // in the cells, once a period is done
    for (const Expr part : parts_of(values_of(results_))) {
      if (part.node().op == Op::symbol) left[part.node().symbol] = part;
    }
    const std::map<Symbol, Expr> read = left;
    std::set<Symbol> targets;
    for (const auto& [target, value] : results_) left[*targets.insert(target).first] = value;
    for (const auto& [symbol, part] : read) {
      const bool is_total = space_of(symbol) == kernels::interpreted::in_header;
      const auto source = left.find({symbol.kind, symbol.index, symbol.shift + (is_total ? 0 : direction_)});
      if (is_total ? !targets.contains(symbol) : direction_ == 0 || source == left.end()) continue;
      const std::string name = fmt::format("carried_{}", carried_.size());
      before_ += fmt::format("  Raw {} = {};\n", name, cell_for(symbol));
      if (is_total) after_ += fmt::format("  {} = {};\n", cell_for(symbol), name);
      carried_[symbol] = {name, source->second};
    }
  }

  // Asks a GPU for each cell that a later period will be the first to read.
  std::string write_prefetches() const {
    std::map<std::pair<int, int>, Symbol> foremost;  // by kind and index
    for (const Symbol& symbol : symbols_in(values_of(results_))) {
      if (space_of(symbol) == kernels::interpreted::in_header || carried_.contains(symbol)) continue;
      Symbol& known = foremost.try_emplace({symbol.kind, symbol.index}, symbol).first->second;
      if ((symbol.shift - known.shift) * direction_ > 0) known = symbol;
    }
    std::string calls;
    for (const auto& [cell, symbol] : foremost)
      calls += fmt::format(
          "  prefetch(&{} + long_periods_ahead * {} * {} * stride);\n", cell_for(symbol), direction_text(),
          space_of(symbol) == kernels::interpreted::in_row ? shape_.row_size() : shape_.rule_size());
    return fmt::format("#if defined(__CUDA_ARCH__)\n  if (count > long_periods_ahead) {{\n{}  }}\n#endif\n",
                       calls);
  }

  std::string direction_text() const { return direction_ == 0 ? "direction" : std::to_string(direction_); }

  void divide_into_pieces() {
    constexpr int longest_whole = 1500;
    constexpr int piece_length = 300;
    const Exprs parts = order_for_registers(values_of(results_));
    int operations = 0;
    for (const Expr part : parts) operations += operations_in(part.node().op);
    int length = 0;
    for (const Expr part : parts) {
      if (length >= piece_length && operations > longest_whole) {
        pieces_.emplace_back();
        length = 0;
      }
      length += operations_in(part.node().op);
      pieces_.back().push_back(part);
      for (const int operand : part.node().operands) last_use_[operand] = pieces_.size() - 1;
    }
    // Nothing is stored until all is read, since a step replaces the values that it is found from.
    for (const PeriodFormulas::Result& result : results_) last_use_[result.value.id] = pieces_.size() - 1;
  }

  std::string write_piece(std::size_t piece) {
    names_.clear();
    conditions_.clear();
    for (const Expr part : pieces_[piece]) {
      const Node node = part.node();
      for (int which = 0; which < 3 && node.operands.at(which) >= 0; ++which) fetch(part.operand(which));
      define(part, is_share(part) ? fmt::format("share_of({}, {})", names_.at(node.operands[0]),
                                                names_.at(node.operands[1]))
                                  : formula_for(node));
      if (is_comparison(node.op)) conditions_[part.id] = comparison(node);
      if (last_use_.at(part.id) > piece) store(spare_cell_for(part), part);
    }
    if (piece + 1 == pieces_.size()) {
      for (const PeriodFormulas::Result& result : results_) {
        if (is_leaf(result.value)) fetch(result.value);
      }
      for (const auto& [target, value] : results_) {
        if (space_of(target) != kernels::interpreted::in_header || !carried_.contains(target))
          store(target, value);
      }
      for (const auto& [symbol, carried] : carried_)
        body_ += fmt::format("  {} = {};\n", carried.name, names_.at(carried.next.id));
    }
    for (const Symbol& spare : freed_after_[piece]) free_cells_.push_back(spare);
    return std::exchange(body_, {});
  }

  Symbol spare_cell_for(Expr part) {
    if (free_cells_.empty())
      free_cells_.push_back({cell::constant, shape_.constants + written_.spare_cells++});
    const Symbol spare = handed_on_[part.id] = free_cells_.back();
    free_cells_.pop_back();
    freed_after_[last_use_.at(part.id)].push_back(spare);
    return spare;
  }

  void define(Expr part, const std::string& value) {
    body_ += fmt::format("  const Raw {} = {};\n", names_[part.id] = fmt::format("v{}", next_name_++), value);
  }

  void fetch(Expr part) {
    if (!names_.contains(part.id))
      define(part, is_leaf(part) ? formula_for(part.node()) : cell_for(handed_on_.at(part.id)));
  }

  void store(Symbol target, Expr value) {
    fetch(value);
    body_ += fmt::format("  {} = {};\n", cell_for(target), names_.at(value.id));
  }

  std::string cell_for(Symbol symbol) const {
    return fmt::format("{}[{} * stride]", std::array{"row", "rule", "header"}.at(space_of(symbol)),
                       place_of(symbol, shape_));
  }

  static std::string literal(double value) {
    if (std::isnan(value)) return "number<Raw>(not_a_number)";
    return std::isinf(value) ? fmt::format("number<Raw>({}infinity)", value < 0 ? "-" : "")
                             : fmt::format("number<Raw>({:a})", value);
  }

  std::string comparison(const Node& node) const {
    return fmt::format("{} {} {}", names_.at(node.operands[0]),
                       node.op == Op::less ? "<" : (node.op == Op::equal ? "==" : "<="),
                       names_.at(node.operands[1]));
  }

  std::string formula_for(const Node& node) const {
    if (node.op == Op::constant) return literal(node.value);
    if (node.op == Op::symbol)
      return carried_.contains(node.symbol) ? carried_.at(node.symbol).name : cell_for(node.symbol);
    if (is_comparison(node.op)) return comparison(node) + " ? number<Raw>(1) : number<Raw>(0)";
    const auto operand = [&](int which) { return names_.at(node.operands.at(which)); };
    if (node.op == Op::negate) return "-" + operand(0);
    if (node.op == Op::select)
      return fmt::format("chosen({} ? {} : {})",
                         conditions_.contains(node.operands[0]) ? conditions_.at(node.operands[0])
                                                                : operand(0) + " != number<Raw>(0)",
                         operand(1), operand(2));
    static const std::map<Op, char> signs{
        {Op::add, '+'}, {Op::subtract, '-'}, {Op::multiply, '*'}, {Op::divide, '/'}};
    if (signs.contains(node.op)) return fmt::format("{} {} {}", operand(0), signs.at(node.op), operand(1));
#define EPISWEEP_NAME_OF(name, value) {Op::name, #name},
    static const std::map<Op, const char*> functions{EPISWEEP_OPERATIONS(EPISWEEP_NAME_OF)};
#undef EPISWEEP_NAME_OF
    return fmt::format("{}_of({}{})", functions.at(node.op), operand(0),
                       node.operands[1] < 0 ? "" : ", " + operand(1));
  }

  const Results& results_;
  const Shape& shape_;
  int direction_;
  struct Carried {
    std::string name;
    Expr next;
  };
  std::map<Symbol, Carried> carried_;
  std::string before_;  // the loop over periods
  std::string after_;
  std::vector<Exprs> pieces_{{}};
  std::unordered_map<int, std::size_t> last_use_;  // the piece, by node
  std::unordered_map<int, Symbol> handed_on_;
  std::map<std::size_t, std::vector<Symbol>> freed_after_;
  std::vector<Symbol> free_cells_;
  WrittenRoutine written_;
  int next_name_ = 0;

  // These belong to the piece that is being written.
  std::string body_;
  std::unordered_map<int, std::string> names_;
  std::unordered_map<int, std::string> conditions_;
};

}  // namespace

WrittenRoutine write_routine(const std::string& name, const Results& results, const Shape& shape,
                             int direction) {
  return RoutineWriter(results, shape, direction).write(name);
}

}  // namespace episweep::codegen
