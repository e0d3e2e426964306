// What the host works out for each scenario: parameters from other parameters before it is solved, and the
// user's own outcomes after. A derivative is one more of either.
#pragma once

#include <map>
#include <memory>

#include "catalogue/input_ranges.hpp"
#include "expression/program.hpp"

namespace episweep {

// The symbols of a model's formulas.
namespace symbol_kind {
enum : int { column, path, time, count };
}

// Fills some columns from others. Any number of threads may run it.
class Procedure {
 public:
  virtual ~Procedure() = default;
  virtual void run(std::span<const Program::Input> reads, std::span<double* const> writes,
                   std::size_t count) const = 0;
  // One that writes the derivatives of what this one writes. It reads what this one reads, what it writes,
  // and then the derivatives of what it reads. A formula needs none.
  virtual std::shared_ptr<const Procedure> tangent() const { return nullptr; }
};

struct Assignment {
  // What a column that is no parameter must hold, or else the scenario is invalid.
  struct Check {
    Range range;
    int reason;
    std::string complaint;  // if it fails in every scenario
  };

  static Assignment from_formula(int column, Expr formula, std::string where, InputRanges::Origin origin);

  std::vector<int> reads;
  std::vector<int> writes;
  std::shared_ptr<const Procedure> procedure;
  Expr formula;  // if it is one
  std::string where;
  InputRanges::Origin origin = InputRanges::Origin::model;
  std::optional<Check> check = {};
};

struct Derivative {
  std::string of;
  std::string by;
  int column;
  std::uint64_t definition;  // differs if the same names would mean another derivative

  std::string name() const { return "d_" + of + "_d_" + by; }
};

struct Formulas {
  Expr column(int index) const { return graph->symbol({symbol_kind::column, index}); }
  Expr path(int index) const { return graph->symbol({symbol_kind::path, index}, true); }
  Expr time() const { return graph->symbol({symbol_kind::time}, true); }

  std::shared_ptr<Graph> graph = std::make_shared<Graph>();
  std::vector<Assignment> assignments;
  std::map<int, Expr> outcomes;  // by column; none uses another
  int directions = 0;
  std::vector<Derivative> derivatives;
};

}  // namespace episweep
