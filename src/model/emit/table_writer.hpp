// A user's model as tapes and tables, for kernels/interpreted.
#pragma once

#include "emit/lowering.hpp"

namespace episweep::codegen {

struct InterpretedModel {
  const Shape& shape() const {
    return reinterpret_cast<const kernels::interpreted::ModelTable*>(tables.data())->shape;
  }

  std::vector<int> tables;
  std::vector<kernels::Instruction> instructions;
};

InterpretedModel write_tables(const LoweredModel& model);

}  // namespace episweep::codegen
