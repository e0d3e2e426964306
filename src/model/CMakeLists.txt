episweep_add_layer(model episweep_compute)
episweep_add_unit(model often
   codegen/host_equations.cpp codegen/pivots.cpp )
episweep_add_unit(model seldom
  catalogue/declaration.cpp catalogue/directions.cpp catalogue/model.cpp catalogue/registry.cpp catalogue/assignment.cpp
  catalogue/resolve_assignments.cpp catalogue/input_ranges.cpp catalogue/step_writer.cpp
  models/built_in.cpp models/npi_yll/declaration.cpp models/npi_yll/model.cpp models/npi_yll/states.cpp
  models/sair/model.cpp models/sair_spending/model.cpp models/seairpd_q/model.cpp models/sir_macro/declaration.cpp
  models/sir_macro/model.cpp models/sir_macro/regions.cpp
  dynare/cursor.cpp dynare/macro_values.cpp dynare/macros.cpp dynare/model_block.cpp dynare/names.cpp
  dynare/statements.cpp dynare/structure.cpp dynare/workspace.cpp dynare/written_doubts.cpp
  codegen/canonical_form.cpp codegen/fallback_solver.cpp codegen/code_writer.cpp codegen/declaration.cpp
  codegen/model_files.cpp codegen/routine_writer.cpp codegen/routines.cpp codegen/system.cpp codegen/unrolling.cpp
  codegen/user_model.cpp codegen/user_solver.cpp)
