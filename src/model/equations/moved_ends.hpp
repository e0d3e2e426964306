// Asks for the key `ends` where a sweep moves a steady state that its file gives in numbers.
#pragma once

#include "dynare/mod_file.hpp"
#include "spec/study.hpp"

namespace episweep::codegen {

// A sweep of a .mod file, with its assignments resolved and its directions added.
struct SweptFile {
  const dynare::ModFile& file;
  const Study& study;
  const std::vector<double>& usual;                // the file's own values, by column
  std::function<Exprs(const Exprs&)> to_formulas;  // from the file's graph to the model's
  std::map<int, Expr> paths;  // the formulas under [exogenous], by the column of their terminal value
};

// Tries each parameter at both ends of its range, and a little way along each direction of a derivative.
void refuse_moved_ends(const SweptFile& swept);

}  // namespace episweep::codegen
