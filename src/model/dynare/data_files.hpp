// The files that initval_file and histval_file name, which give every variable a value in each period.
#pragma once

#include "dynare/workspace.hpp"

namespace episweep::dynare {

class DataFile {
 public:
  // The options are datafile or filename, first_obs, first_simulation_period, last_obs and nobs.
  DataFile(const std::map<std::string, Cursor::Option>& options, Workspace& workspace, const Syntax& command);

  // Returns the initial values by variable and period, as histval would give them.
  std::map<Symbol, Expr> history() const;
  // Sets the terminal values for this horizon, and `with_past` the initial ones. Refuses a file too short.
  void give_ends(int of_kind, std::vector<Boundary>& boundaries, int periods, bool with_past,
                 const Syntax& place) const;
  // Returns each shock with its exogenous variable.
  std::vector<std::pair<int, Shock>> shocks(int periods) const;
  // Returns the values as [period][variable].
  Exprs endogenous_paths(int periods) const;
  // Paths that are flat, or have gaps, are of no use as a guess.
  bool offers_guess(const Exprs& paths, StepList& steps) const;

 private:
  Expr at(int of_kind, int variable, int period) const {
    return values_.at(of_kind)[variable].at(period - first_period_);
  }
  int count(int of_kind) const { return static_cast<int>(values_.at(of_kind).size()); }
  void require_up_to(int period, const Syntax& place) const;

  const Workspace* workspace_;
  std::string file_;
  std::string where_;
  std::array<std::vector<Exprs>, 2> values_;  // by kind, variable and period
  int first_period_ = 0;                      // which is as far back as the model's longest lag
  int last_period_ = 0;
};

}  // namespace episweep::dynare
