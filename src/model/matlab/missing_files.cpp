// A `load` of a file that is not there. Nobody can tell which names it would have set, so the run goes on. A
// name that is then read without having been set is taken to come from that file. If the sweep gives the
// name, its number stands in, and otherwise the file is reported, once.
#include "matlab/interpreter.hpp"

namespace episweep::dynare::matlab {

std::string describe_missing_file(const std::string& file) {
  return fmt::format(
      R"(there is no file {} beside the model. If another script makes it, run that first. If it is elsewhere, give its folder in the sweep file: include = ["FOLDER"])",
      quote(file));
}

void Interpreter::lack_file(const std::string& file, const Syntax& place) {
  const std::string start = fmt::format("the file {}, which ", quote(file));
  refusals_.report_once(start);
  throw NotKnown{start + place.where() + " reads and which is not there"};
}

void Interpreter::load_missing(const std::string& file, const Names& names, const Syntax& place) {
  steps_.keep_assumed();
  // A sweep reaches only the names that are set in the base workspace, outside any loop.
  MissingFile missing{file, *statement_, place, frames_.size() == 1 && loops_ == 0};
  const auto earlier = std::ranges::find(missing_files_, file, &MissingFile::name);
  if (earlier != missing_files_.end()) {
    missing.stand_ins = std::move(earlier->stand_ins);
    missing.is_reported = earlier->is_reported;
    missing_files_.erase(earlier);
  }
  // The values that the file would have replaced are gone.
  for (const std::string& name : names) workspace_of(name).erase(name);
  for (const auto& [name, value] : missing.stand_ins) {
    if (names.empty()) workspace_of(name).erase(name);
  }
  missing_files_.push_back(std::move(missing));
}

Value Interpreter::find_stand_in(const std::string& name) {
  if (missing_files_.empty() || frames_.size() > 1) return nullptr;
  MissingFile& file = missing_files_.back();
  if (!file.takes_stand_ins || library_.contains(name)) return nullptr;
  if (!file.stand_ins.contains(name)) {
    Value value = host_.stand_in(name, file.name, file.load);
    if (!value) return nullptr;
    file.stand_ins[name] = std::move(value);
  }
  // Within a branch it is not made a variable, since the other branch would then seem to lack it.
  if (is_certain()) workspace_of(name)[name] = {file.stand_ins.at(name)};
  return file.stand_ins.at(name);
}

// `name` is one that the file may hold, or is empty.
void Interpreter::report_missing(MissingFile& file, const std::string& name) {
  if (std::exchange(file.is_reported, true)) return;
  const std::string advice =
      name.empty() || !file.takes_stand_ins
          ? ""
          : fmt::format(". If it holds {} as one number, you can give that under [parameters] instead", name);
  refusals_.add_if_solved(refusal_at(file.place, describe_missing_file(file.name) + advice));
}

// Returns only if no missing file could have held the name.
void Interpreter::blame_missing_file(const std::string& name) {
  if (missing_files_.empty()) return;
  report_missing(missing_files_.back(), name);
  throw NotKnown{refused_at(missing_files_.back().place)};
}

void Interpreter::require_stand_ins() {
  for (MissingFile& file : missing_files_) {
    if (file.stand_ins.empty()) report_missing(file, "");
  }
}

}  // namespace episweep::dynare::matlab
