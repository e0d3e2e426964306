// All that follows by symbolic work from a packed System. Each result is kept in the cache, and is worked out
// from a fresh copy of the system, so that it does not depend on which of the others were cached.
#pragma once

#include "emit/code_writer.hpp"
#include "emit/table_writer.hpp"

namespace episweep::codegen {

// What a run needs to know of a model's solver before it has any code.
struct Outline {
  Sizes sizes;
  // This is false if a period alone does not determine its variables, and all is left to the host.
  bool has_stages = false;
  bool is_unrolled = false;
  bool is_worth_compiling = false;
  double operations = 0;     // in one period of a Newton step, summed over the blocks
  double largest_block = 0;  // the most of those that one block has
};

// For one thread at a time.
class SymbolicWork {
 public:
  // Solves the system's usual scenario to tune the solver on, unless the cache has the result.
  explicit SymbolicWork(std::string packed);

  const std::string& packed() const { return packed_; }
  const std::string& name() const { return name_; }
  const Outline& outline() const { return outline_; }
  const Tuning& tuning() const { return tuning_; }

  // These two need a model that has stages.
  GeneratedCode code(bool single_precision);
  InterpretedModel tables();
  // The equations for the host's solver, which are made only if some scenario needs them.
  const HostModel& host_model();

 private:
  struct Lowered {
    System system;  // holds the graph
    LoweredModel model;
  };

  Lowered lower_afresh(bool single_precision) const;
  const LoweredModel& lowered();
  Outline find_outline();

  std::string packed_;
  std::string name_;
  Outline outline_;
  Tuning tuning_;
  std::optional<HostModel> host_model_;
  std::optional<Lowered> lowered_;
};

}  // namespace episweep::codegen
