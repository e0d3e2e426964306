// The parts of a sweep file, some of which a fit file has too.
#pragma once

#include "spec/registry.hpp"
#include "sweep/keys.hpp"
#include "sweep/sweep.hpp"

namespace episweep {

// Gives the keys that a sweep leaves out the meaning that they had under BegunWith::has_first_defaults.
void answer_as_first_defaults(Entry& root);

// Applies --set NAME=VALUE. NAME is a key that takes a value, a dotted key such as sample.count, a section if
// the value is a table, or else a parameter, which then no longer varies.
void apply_setting(Entry& root, const std::string& setting);

// What a caller will give a sweep once it has been read. The reader of a .mod file must know it beforehand.
struct LaterInputs {
  std::map<std::string, std::optional<double>> values;  // with the value, if all scenarios will have the same
  bool may_have_more = false;                           // whether any other parameter may be given too
  std::map<std::string, std::size_t> paths = {};  // the policy paths that come as numbers, and their lengths
  Names differentiated = {};
  bool may_bring_names = false;  // whether a name that a formula uses may get its value only then
};

// A file that is being read.
struct OpenSweep {
  Sweep sweep;
  Entry root;  // the parsed text, with the settings applied
  LaterInputs later = {};

  // Call this once all sections are read.
  Sweep finish();
};

// Parses the text and applies the settings, but reads nothing yet.
OpenSweep open_sweep(std::string text, const Path& path, const Names& settings);
bool names_sweep_file(const std::string& name);
// Does the same for a sweep file, a fit file, or a model's name, which stands for a sweep with only that key.
OpenSweep open_named(const std::string& name, const Names& settings);
// Reads what both kinds of file have: the model and its regions, precision, [csv], [parameters] and the
// formulas.
OpenSweep begin_sweep(OpenSweep open, Key::Place file);
// Reads all that a sweep file has.
OpenSweep read_sections(OpenSweep open);
Sweep read_and_compile(OpenSweep open);
// Removes the grid, the sample, the table and the summary.
void remove_design(Entry& root);

// Reads the sweep's [csv], its formulas, [optimise] and [calibrate], and then its model.
std::shared_ptr<const ModelSpec> read_model(OpenSweep& open);
// Returns the model of a sweep, as it is read with that sweep's keys.
Declaration declare_model_of(OpenSweep open);
inline Declaration declare_named_model(const std::string& name, const Names& settings) {
  return declare_model_of(open_named(name, settings));
}
Decisions read_decisions(const Entry& root, SweepFormulas& formulas);
void declare_decisions(const Decisions& decisions, const SweepFormulas& formulas, Declaration& declared);

bool is_single(const Entry* precision);
const Parameter& parameter_of(const Sweep& sweep, const Entry& entry);
// Returns a single value as it stands in a batch. It is not yet checked against its range.
double read_value(Sweep& sweep, const Parameter& parameter, const Entry& entry);
Distribution read_distribution(const Parameter& parameter, const Entry& entry);

void read_output(Sweep& sweep, const Entry& section);
void read_grid(Sweep& sweep, const Entry& section);
void read_sample(Sweep& sweep, const Entry& section);
void read_summary(Sweep& sweep, const Entry& section);
void read_table(Sweep& sweep, const Entry& section);
const Entry& table_file(const Entry& section);
// Returns where the file is, if it is a cube.
std::optional<Path> find_cube(Sweep& sweep, const Entry& name);

// A cube's regions are inherited before the sweep can name one, and the rest once the sweep has given its own
// values.
void inherit_regions(Sweep& sweep, const Path& path, const std::string& where, bool names_regions);
void read_cube_table(Sweep& sweep, const Path& path, const std::string& where, const Entry* condition);

}  // namespace episweep
