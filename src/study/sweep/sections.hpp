// The parts of a sweep file, some of which a fit file has too.
#pragma once

#include "catalogue/registry.hpp"
#include "sweep/own_names.hpp"

namespace episweep {

// Applies --set NAME=VALUE: a parameter, which then no longer varies, or a dotted key such as sample.count.
void apply_setting(Entry& root, const std::string& setting);

// A file that is being read.
struct OpenSweep {
  Sweep sweep;
  Entry root;  // the parsed text, with the settings applied
  OwnFormulas formulas;

  // Once all sections are read.
  Sweep finish();
};

// Reads what both kinds of file have: the model and its regions, precision, [csv], [parameters] and the
// user's formulas. `sections` are the other keys that it may have.
OpenSweep begin_sweep(std::string text, const Path& path, const Names& settings, const Names& sections);

// Adds the formulas that the model's own sections have.
ModelEntry read_model(const Entry& root, InputFiles& files, const Decisions& decisions,
                      OwnFormulas& formulas);
const Names& keys_of_user_models();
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
