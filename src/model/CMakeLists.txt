episweep_add_layer(model episweep_compute)
episweep_add_unit(model often
   emit/elimination_order.cpp host_solver/host_equations.cpp host_solver/pivots.cpp host_solver/sparse_factors.cpp)
episweep_add_unit(model numbers host_solver/stacked_step.cpp)
episweep_add_unit(model seldom
  spec/declaration.cpp spec/directions.cpp spec/model.cpp spec/registry.cpp spec/assignment.cpp
  spec/resolve_assignments.cpp spec/input_ranges.cpp spec/step_writer.cpp
  built_in/built_in.cpp built_in/npi_yll/declaration.cpp built_in/npi_yll/model.cpp built_in/npi_yll/states.cpp
  built_in/sair/model.cpp built_in/sair_spending/model.cpp built_in/seairpd_q/model.cpp built_in/sir_macro/declaration.cpp
  built_in/sir_macro/lasting_sums.cpp built_in/sir_macro/model.cpp built_in/sir_macro/outcome_formulas.cpp built_in/sir_macro/regions.cpp built_in/places.cpp
  equations/canonical_form.cpp host_solver/fallback_solver.cpp emit/code_writer.cpp equations/declaration.cpp
  equations/model_files.cpp emit/routine_writer.cpp equations/routines.cpp equations/system.cpp emit/unrolling.cpp
  equations/block_routines.cpp equations/blocks.cpp emit/lowering.cpp emit/table_writer.cpp
  equations/moved_ends.cpp
  host_solver/homotopies.cpp host_solver/host_solver.cpp host_solver/tuning.cpp equations/user_model.cpp emit/user_solver.cpp)
episweep_add_unit(model reading
  dynare/adoption.cpp dynare/companions.cpp dynare/cursor.cpp dynare/data_files.cpp dynare/dynare_functions.cpp
  dynare/macro_values.cpp dynare/macros.cpp matlab/array_functions.cpp matlab/branches.cpp
  matlab/calls.cpp matlab/evaluation.cpp matlab/execution.cpp matlab/expression_parser.cpp
  matlab/file_functions.cpp matlab/indexing.cpp matlab/mat_file.cpp
  matlab/number_functions.cpp matlab/operators.cpp matlab/root_finders.cpp
  matlab/attempts.cpp matlab/joining.cpp matlab/loops.cpp matlab/number_classes.cpp
  matlab/number_tables.cpp matlab/number_texts.cpp matlab/ranges.cpp matlab/reductions.cpp
  matlab/stretches.cpp matlab/swept_indexing.cpp
  matlab/scanning.cpp matlab/statement_parser.cpp matlab/text_functions.cpp matlab/value.cpp
  matlab/vocabulary.cpp matlab/workspace_functions.cpp dynare/model_block.cpp dynare/names.cpp
  dynare/outline.cpp dynare/planner.cpp dynare/planner_steady_state.cpp dynare/refusals.cpp dynare/shocks.cpp
  dynare/simulations.cpp dynare/statements.cpp dynare/steady_states.cpp dynare/step_list.cpp dynare/step_values.cpp
  dynare/assignments.cpp dynare/auxiliaries.cpp dynare/path_ends.cpp dynare/typed_ends.cpp dynare/versions.cpp
  dynare/horizon.cpp
  dynare/structure.cpp dynare/workspace.cpp dynare/written_doubts.cpp)
