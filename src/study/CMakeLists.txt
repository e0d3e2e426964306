episweep_add_layer(study episweep_model)
episweep_add_unit(study often
  design/design.cpp design/distribution.cpp design/grid_values.cpp design/sampler.cpp
  cube/doubts.cpp cube/fields.cpp cube/layout.cpp cube/reader.cpp cube/writer.cpp
  tally/merging.cpp tally/moments.cpp tally/rules.cpp tally/series_reading.cpp tally/tally_plan.cpp)
episweep_add_unit(study numbers design/copula.cpp design/skewed_quantiles.cpp)
episweep_add_unit(study seldom
  sweep/cube_table.cpp sweep/document.cpp sweep/grid_section.cpp sweep/long_braces.cpp sweep/model_section.cpp
  sweep/output_section.cpp sweep/own_names.cpp sweep/ranges.cpp sweep/sample_section.cpp sweep/saved_sweep.cpp
  sweep/settings.cpp sweep/sweep.cpp sweep/sweep_file.cpp sweep/table_section.cpp
  plan/searches.cpp plan/setup.cpp plan/steps.cpp cube/create.cpp cube/rewrite.cpp cube/shards.cpp
  sweep/decision_sections.cpp sweep/decisions.cpp sweep/summary_section.cpp tally/errors.cpp tally/figures.cpp tally/summary_file.cpp)
