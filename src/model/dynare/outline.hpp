// The first reading of a .mod file. As in Dynare, its declarations and its model hold wherever they stand.
// The rest becomes a list of statements, which run in their order.
#pragma once

#include "dynare/planner.hpp"
#include "matlab/statement.hpp"

namespace episweep::dynare {

struct Outline {
  struct Assignment {
    std::vector<Syntax> names;
    Syntax value;
    std::string text;
  };

  matlab::Block statements;
  ModelBlocks model;
  RamseyProblem planner;
  std::vector<Assignment> steady_state_model;
  std::string steady_state_model_where;  // empty if there is none
  bool has_varexo_det = false;
};

Outline read_outline(Source text, NameTable& names, Refusals& refusals);

// Returns whether read_outline has done all that the statement with this first word asks for.
bool is_part_of_outline(const std::string& word);
// Returns whether the statement only prints, checks or saves, or serves what episweep does not do.
bool is_skipped(const std::string& word);

// Reads the options in brackets, if there are any, and the semicolon. Any but the `allowed` is refused.
std::map<std::string, Cursor::Option> read_options(Cursor& cursor, const std::string& command,
                                                   std::string_view allowed);

}  // namespace episweep::dynare
