episweep_add_layer(study episweep_model)
episweep_add_unit(study often
  design/design.cpp design/distribution.cpp design/grid_values.cpp design/sampler.cpp
  cube/doubts.cpp cube/fields.cpp cube/layout.cpp cube/reader.cpp cube/writer.cpp
  summary/merging.cpp summary/moments.cpp summary/rules.cpp summary/series_reading.cpp summary/tally_plan.cpp)
episweep_add_unit(study numbers design/copula.cpp design/skewed_quantiles.cpp)
episweep_add_unit(study seldom
  sweep/cube_table.cpp sweep/document.cpp sweep/grid_section.cpp sweep/long_braces.cpp sweep/model_section.cpp
  sweep/output_section.cpp sweep/own_names.cpp sweep/ranges.cpp sweep/sample_section.cpp sweep/saved_sweep.cpp
  sweep/settings.cpp sweep/sweep.cpp sweep/sweep_file.cpp sweep/table_section.cpp
  compile/searches.cpp compile/setup.cpp compile/steps.cpp cube/create.cpp cube/rewrite.cpp cube/shards.cpp
  sweep/decision_sections.cpp sweep/decisions.cpp sweep/summary_section.cpp summary/errors.cpp summary/figures.cpp summary/summary_file.cpp)
