// The parts of a sweep file, some of which a fit file has too.
#pragma once

#include "spec/registry.hpp"
#include "sweep/own_names.hpp"

namespace episweep {

namespace codegen {
struct ModelOptions;
}

// The keys at the top of a file that take a value, and are no sections: any model's, and a .mod file's.
const Names& top_level_values();
const Names& values_of_user_models();
// Gives those that a sweep leaves out the meaning that they had under BegunWith::has_first_defaults.
void answer_as_first_defaults(Entry& root);
// All keys that both kinds of file may have at the top, and the sections that only one kind has.
Names shared_keys();
const Names& sweep_sections();
const Names& fit_sections();

// Applies --set NAME=VALUE. NAME is a key that takes a value, a dotted key such as sample.count, a section if
// the value is a table, or else a parameter, which then no longer varies.
void apply_setting(Entry& root, const std::string& setting);

// A file that is being read.
struct OpenSweep {
  Sweep sweep;
  Entry root;  // the parsed text, with the settings applied
  OwnFormulas formulas;

  // Once all sections are read.
  Sweep finish();
};

// With the settings applied, and nothing read yet.
OpenSweep open_sweep(std::string text, const Path& path, const Names& settings);
// Reads what both kinds of file have: the model and its regions, precision, [csv], [parameters] and the
// user's formulas. `sections` are the other keys that it may have.
OpenSweep begin_sweep(OpenSweep open, const Names& sections);

// Adds the formulas that the model's own sections have.
ModelEntry read_model(const Entry& root, InputFiles& files, const Decisions& decisions,
                      OwnFormulas& formulas);
const Names& keys_of_user_models();
codegen::ModelOptions read_model_options(const Entry& root, const InputFiles& files);
// A document that has only this model, and these settings.
Entry document_for_model(const std::string& name, const Names& settings);
// The name is a model's, or that of a sweep file or a fit file, whose model is then read with its keys.
Declaration declare_named_model(const std::string& name, const Names& settings);
// Likewise for [optimise] and [calibrate], whose comparisons are lowered with the other formulas.
Decisions read_decisions(const Entry& root, OwnFormulas& formulas);
void declare_decisions(const Decisions& decisions, const OwnFormulas& formulas, Declaration& declared);

bool is_single(const Entry* precision);
const Parameter& parameter_of(const Sweep& sweep, const Entry& entry);
// A single value as it stands in a batch; not yet checked against its range.
double read_value(Sweep& sweep, const Parameter& parameter, const Entry& entry);
Distribution read_distribution(const Parameter& parameter, const Entry& entry);

void read_output(Sweep& sweep, const Entry& section);
void read_grid(Sweep& sweep, const Entry& section);
void read_sample(Sweep& sweep, const Entry& section);
void read_summary(Sweep& sweep, const Entry& section);
void read_table(Sweep& sweep, const Entry& section);
const Entry& table_file(const Entry& section);
// Where the file is, if it is a cube.
std::optional<Path> find_cube(Sweep& sweep, const Entry& name);

// A cube's regions are inherited before the sweep can name one, and the rest once the sweep has given its own
// values.
void inherit_regions(Sweep& sweep, const Path& path, const std::string& where, bool has_its_own);
void read_cube_table(Sweep& sweep, const Path& path, const std::string& where, const Entry* condition);

}  // namespace episweep
