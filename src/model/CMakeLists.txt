episweep_add_layer(model episweep_compute)
episweep_add_unit(model often
  catalogue/host_steps.cpp user/dense_solver.cpp user/host_equations.cpp user/pivots.cpp user/steady_state.cpp)
episweep_add_unit(model seldom
  catalogue/declaration.cpp catalogue/directions.cpp catalogue/model.cpp catalogue/registry.cpp catalogue/rule.cpp
  catalogue/settle.cpp catalogue/usage.cpp
  models/built_in.cpp models/npi_yll/declaration.cpp models/npi_yll/model.cpp models/npi_yll/states.cpp
  models/sair/model.cpp models/sair_spending/model.cpp models/seairpd_q/model.cpp models/sir_macro/declaration.cpp
  models/sir_macro/model.cpp models/sir_macro/regions.cpp
  mod/cursor.cpp mod/macro_values.cpp mod/macros.cpp mod/model_block.cpp mod/names.cpp
  mod/statements.cpp mod/structure.cpp mod/workspace.cpp
  user/canonical_form.cpp user/careful_solver.cpp user/code_writer.cpp user/declaration.cpp
  user/model_files.cpp user/routine_writer.cpp user/routines.cpp user/system.cpp user/unrolling.cpp
  user/user_model.cpp user/user_solver.cpp)
