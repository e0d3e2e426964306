// The values that a file's commands set one after another, as Dynare's workspace holds them.
#pragma once

#include "dynare/cursor.hpp"
#include "dynare/names.hpp"

namespace episweep::dynare {

class Workspace final : public ModScope {
 public:
  explicit Workspace(const NameTable& names) : ModScope(names), file_(names.file()) {}

  // From after the =, to after the semicolon.
  void assign_parameter(const Syntax& name, Cursor& cursor);
  // Each of these reads from after the block's opening to after its end.
  void read_values(Cursor& cursor, const Syntax& block, bool all_required);  // initval or endval
  void read_history(Cursor& cursor);
  void read_shocks(Cursor& cursor, bool overwrite);
  void read_steady_state_model(Cursor& cursor, const Syntax& block);

  void find_steady_state(const Syntax& command, bool check);
  // Up to version 5, Dynare works steady_state_model out again when it sets a simulation up.
  void set_up_simulation(const Syntax& command, std::optional<int> dynare_version);
  // Gives the file its boundaries, and its steady_state() their values.
  void finish();

 private:
  struct Assignment {
    Syntax name;
    Syntax value;
    std::string text;
  };

  Expr declared_value(const Syntax& name, Symbol symbol) override;
  Expr current(Symbol symbol);
  Expr add_formula(Expr formula, const std::string& where);
  void set_parameter(int index, const Assignment& assignment);
  Expr read_shock_value(Cursor& cursor);
  Exprs static_equations(const Syntax& command);
  void run_steady_state_model(const Syntax& command, bool check);
  void require_assigned_before_use() const;

  ModFile& file_;
  std::map<Symbol, Expr> values_;                  // a variable that is not here is 0
  std::optional<std::map<Symbol, Expr>> initial_;  // as they were when endval began
  std::optional<std::map<Symbol, Expr>> history_;
  std::map<int, std::vector<Shock>> shocks_;
  std::map<int, Syntax> early_uses_;  // of parameters that had no value yet
  std::optional<std::vector<Assignment>> steady_state_model_;
  std::string steady_state_model_place_;
  bool is_steady_state_current_ = false;  // no value has changed since steady_state_model was worked out
  bool checks_steady_state_ = true;
};

}  // namespace episweep::dynare
