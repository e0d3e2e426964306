episweep_add_layer(model episweep_compute)
episweep_add_unit(model often
   codegen/elimination_order.cpp codegen/host_equations.cpp codegen/pivots.cpp codegen/sparse_factors.cpp)
episweep_add_unit(model numbers codegen/stacked_step.cpp)
episweep_add_unit(model seldom
  catalogue/declaration.cpp catalogue/directions.cpp catalogue/model.cpp catalogue/registry.cpp catalogue/assignment.cpp
  catalogue/resolve_assignments.cpp catalogue/input_ranges.cpp catalogue/step_writer.cpp
  models/built_in.cpp models/npi_yll/declaration.cpp models/npi_yll/model.cpp models/npi_yll/states.cpp
  models/sair/model.cpp models/sair_spending/model.cpp models/seairpd_q/model.cpp models/sir_macro/declaration.cpp
  models/sir_macro/lasting_sums.cpp models/sir_macro/model.cpp models/sir_macro/outcome_formulas.cpp models/sir_macro/regions.cpp models/places.cpp
  codegen/canonical_form.cpp codegen/fallback_solver.cpp codegen/code_writer.cpp codegen/declaration.cpp
  codegen/model_files.cpp codegen/routine_writer.cpp codegen/routines.cpp codegen/system.cpp codegen/unrolling.cpp
  codegen/block_routines.cpp codegen/blocks.cpp codegen/lowering.cpp codegen/table_writer.cpp
  codegen/moved_ends.cpp
  codegen/homotopies.cpp codegen/host_solver.cpp codegen/tuning.cpp codegen/user_model.cpp codegen/user_solver.cpp)
episweep_add_unit(model reading
  dynare/adoption.cpp dynare/companions.cpp dynare/cursor.cpp dynare/data_files.cpp dynare/dynare_functions.cpp
  dynare/macro_values.cpp dynare/macros.cpp dynare/matlab/array_functions.cpp dynare/matlab/branches.cpp
  dynare/matlab/calls.cpp dynare/matlab/evaluation.cpp dynare/matlab/execution.cpp dynare/matlab/expression_parser.cpp
  dynare/matlab/file_functions.cpp dynare/matlab/indexing.cpp dynare/matlab/mat_file.cpp
  dynare/matlab/number_functions.cpp dynare/matlab/operators.cpp dynare/matlab/root_finders.cpp
  dynare/matlab/attempts.cpp dynare/matlab/joining.cpp dynare/matlab/loops.cpp dynare/matlab/number_classes.cpp
  dynare/matlab/number_tables.cpp dynare/matlab/number_texts.cpp dynare/matlab/ranges.cpp dynare/matlab/reductions.cpp
  dynare/matlab/stretches.cpp dynare/matlab/swept_indexing.cpp
  dynare/matlab/scanning.cpp dynare/matlab/statement_parser.cpp dynare/matlab/text_functions.cpp dynare/matlab/value.cpp
  dynare/matlab/vocabulary.cpp dynare/matlab/workspace_functions.cpp dynare/model_block.cpp dynare/names.cpp
  dynare/outline.cpp dynare/planner.cpp dynare/planner_steady_state.cpp dynare/refusals.cpp dynare/shocks.cpp
  dynare/simulations.cpp dynare/statements.cpp dynare/steady_states.cpp dynare/step_list.cpp dynare/step_values.cpp
  dynare/assignments.cpp dynare/auxiliaries.cpp dynare/path_ends.cpp dynare/typed_ends.cpp dynare/versions.cpp
  dynare/horizon.cpp
  dynare/structure.cpp dynare/workspace.cpp dynare/written_doubts.cpp)
