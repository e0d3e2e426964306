episweep_add_layer(base episweep_dependencies)
episweep_add_unit(base often
  support/encoding.cpp support/text.cpp csv/cell.cpp csv/csv_file.cpp csv/csv_values.cpp csv/records.cpp
  expression/derivatives.cpp expression/filter.cpp expression/graph.cpp expression/operations.cpp
  expression/tape_writer.cpp)
episweep_add_unit(base seldom
  support/attributes.cpp support/digest.cpp support/embedded.cpp support/file.cpp support/file_format.cpp
  support/look_alikes.cpp support/output_file.cpp support/programs.cpp support/signatures.cpp
  support/text_table.cpp support/windows_paths.cpp
  csv/header_search.cpp csv/heading.cpp csv/input_files.cpp csv/table_formats.cpp hdf5/hdf5.cpp
  expression/domain.cpp expression/intervals.cpp expression/lowering.cpp expression/magnitudes.cpp
  expression/missing.cpp expression/path_weights.cpp expression/periods.cpp expression/source.cpp expression/syntax.cpp)
