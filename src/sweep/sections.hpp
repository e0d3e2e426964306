// The parts of a sweep file, some of which a fit file has too.
#pragma once

#include "hdf5/attributes.hpp"
#include "sweep/document.hpp"
#include "sweep/sweep.hpp"

namespace episweep {

// Applies --set NAME=VALUE: a parameter, which then no longer varies, or a dotted key such as sample.count.
void apply_setting(Entry& root, const std::string& setting);

// Reads what both kinds of file have: model, precision, regions, [csv] and [parameters]. `root` is the parsed
// text with the settings applied; `sections` are the other keys that it may have.
Sweep begin_sweep(std::string text, const Path& path, const Names& settings, const Names& sections,
                  Entry& root);

bool is_single(const Entry* precision);
const Parameter& parameter_of(const Sweep& sweep, const Entry& entry);
// A single value as it stands in a batch; not yet checked against its range.
double read_value(Sweep& sweep, const Parameter& parameter, const Entry& entry);
Distribution read_distribution(const Parameter& parameter, const Entry& entry);

void read_output(Sweep& sweep, const Entry& section);
void read_grid(Sweep& sweep, const Entry& section);
void read_sample(Sweep& sweep, const Entry& section);
void read_table(Sweep& sweep, const Entry& section);
const Entry& table_file(const Entry& section);
// Where the file is, if it is a cube.
std::optional<Path> find_cube(Sweep& sweep, const Entry& name);

// A posterior holds copies of the files that its model read, so that it works in any folder. Its regions are
// inherited before the sweep can name one, and the rest once the sweep has given its own values.
void keep_copies_of_files(const Sweep& fitted, Attributes& attributes);
void inherit_regions(Sweep& sweep, const Path& path, const std::string& where, bool has_its_own);
void read_posterior(Sweep& sweep, const Path& path, const std::string& where);

}  // namespace episweep
