#include "dynare/dynare_functions.hpp"

namespace episweep::dynare {
namespace {

using matlab::Call;

// Dynare's functions read globals, or in later versions take them as arguments. With arguments, this sets the
// globals at `paths` for the call alone, and returns what is then at the paths in `results`.
matlab::Function on_globals(Workspace& workspace, Names paths, Names results,
                            std::function<void(const Syntax&)> action) {
  return [&workspace, paths = std::move(paths), results = std::move(results),
          action = std::move(action)](Call& call) -> Value {
    call.interpreter.require_certain();
    if (call.size() == 0) return action(call.place), nullptr;
    if (call.size() != paths.size())
      call.place.refuse("episweep has {} only with the arguments {}", call.name, join(paths));
    const matlab::Values before{workspace.get("M_"), workspace.get("oo_"), workspace.get("options_")};
    for (std::size_t i = 0; i < paths.size(); ++i) workspace.set(paths[i], call[i]);
    workspace.follow_parameters(call.place, {});
    action(call.place);
    for (const std::string& path : results) call.more.push_back(workspace.get(path));
    workspace.set("M_", before[0]);
    workspace.set("oo_", before[1]);
    workspace.set("options_", before[2]);
    workspace.follow_parameters(call.place, {});
    return nullptr;
  };
}

Symbol find_parameter(const Workspace& workspace, const Call& call) {
  Syntax name = call.place;
  name.word = call.text(call[0]);
  return workspace.names().require(name, {kind::parameter}, "a parameter");
}

}  // namespace

void add_dynare_functions(Workspace& workspace, SteadyStates& steady_states, Simulations& simulations,
                          const std::function<void(const Syntax&)>& solve) {
  matlab::Library& library = workspace.interpreter().library();
  library["set_param_value"] = [&](Call& call) {
    const Symbol symbol = find_parameter(workspace, call);
    workspace.set_value(symbol, workspace.number(call[1], call.place), call.place);
    call.interpreter.write_in_base(
        call.text(call[0]), matlab::make_scalar(workspace.values(kind::parameter, call.place)[symbol.index]));
    return nullptr;
  };
  library["get_param_by_name"] = [&](Call& call) {
    return matlab::make_scalar(
        workspace.values(kind::parameter, call.place)[find_parameter(workspace, call).index]);
  };
  library["dyn2vec"] = [&](Call& call) { return simulations.name_paths(call.place), nullptr; };
  library["check"] = library["model_diagnostics"] = library["model_info"] =
      library["rplot"] = [](Call& call) {
        call.interpreter.note_skipped(call.place);
        if (call.wanted > 0)
          throw NotKnown{fmt::format("what {} gives at {}", call.name, call.place.where())};
        return nullptr;
      };
  library["resid"] = [&, skip = library["check"]](Call& call) {
    if (call.size() <= 1) steady_states.find_residuals(call.place);
    return skip(call);
  };

  const Names records{"M_", "options_", "oo_"};
  const auto add = [&](const char* name, const Names& paths, const Names& results,
                       std::function<void(const Syntax&)> action) {
    library[name] = on_globals(workspace, paths, results, std::move(action));
  };
  add("steady", records, {"oo_.steady_state", "M_.params", "oo_.exo_steady_state"},
      [&](const Syntax& place) { steady_states.find(place); });
  add("make_ex_", records, {"oo_"}, [&](const Syntax& place) { simulations.make_exogenous(place); });
  add("make_y_", records, {"oo_"}, [&](const Syntax& place) { simulations.make_endogenous(place); });
  add("perfect_foresight_setup", records, {"oo_"},
      [&](const Syntax& place) { simulations.set_up(place, false); });
  add("perfect_foresight_solver", records, {"oo_"}, solve);
  add("simul", records, {"oo_"},
      [&, solve](const Syntax& place) { simulations.set_up(place, false), solve(place); });
  for (const char* name : {"sim1", "sim1_lbj", "sim1_purely_backward", "sim1_purely_forward"})
    add(name, {"oo_.endo_simul", "oo_.exo_simul", "oo_.steady_state", "M_", "options_"},
        {"oo_.endo_simul", "oo_.deterministic_simulation"}, [&, solve](const Syntax& place) {
          workspace.set("options_.linear_approximation", workspace.at(place).scalar(0));
          solve(place);
        });
}

}  // namespace episweep::dynare
