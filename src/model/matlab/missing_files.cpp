// A `load` of a file that is not there. Nobody can tell which names it would have set, so the run goes on. A
// name that is then read without having been set is taken to come from that file. If the sweep gives the
// name, its number stands in, and otherwise the file is reported, once. The fields of `s = load(...)` take
// stand-ins likewise.
#include "matlab/interpreter.hpp"

namespace episweep::dynare::matlab {

std::string describe_missing_file(const std::string& file) {
  return fmt::format(
      R"(there is no file {} beside the model. If another script makes it, run that first. If it is elsewhere, give its folder in the sweep file: include = ["FOLDER"])",
      quote(file));
}

std::string Interpreter::lack_file(const std::string& file, const Syntax& place) {
  const std::string start = fmt::format("the file {}, which ", quote(file));
  refusals_.report_once(start);
  return start + place.where() + " reads and which is not there";
}

Value Interpreter::load_missing_record(const std::string& file, const Syntax& place) {
  if (!missing_records_.contains(file)) {
    steps_.keep_assumed();
    missing_records_[file] = {
        file, *statement_, place, true, {}, false, make_not_known(lack_file(file, place))};
  }
  return missing_records_.at(file).record;
}

void Interpreter::load_missing(const std::string& file, const Names& names, const Syntax& place) {
  steps_.keep_assumed();
  // A sweep reaches only the names that are set in the base workspace, outside any loop.
  const bool is_plain = frames_.size() == 1 && loops_ == 0;
  MissingFile missing{file, *statement_, place, is_plain};
  const auto earlier = std::ranges::find_if(
      missing_files_, [&](const MissingFile& other) { return lower_case(other.name) == lower_case(file); });
  if (earlier != missing_files_.end()) {
    missing.takes_stand_ins = is_plain || earlier->takes_stand_ins;
    missing.stand_ins = std::move(earlier->stand_ins);
    missing.is_reported = earlier->is_reported;
    missing_files_.erase(earlier);
  }
  // The values that the file would have replaced are gone, and those that it is known to hold come back.
  for (const std::string& name : names) {
    if (!missing.stand_ins.contains(name)) workspace_of(name).erase(name);
  }
  for (auto& [name, value] : missing.stand_ins) {
    if (!names.empty() && !contains(names, name)) continue;
    Value& present = workspace_of(name)[name].value;
    // The host must hear that the name is back at its first assignment, which is the one to sweep.
    if (is_plain && present && present != value) value = host_.stand_in(name, file, *statement_);
    workspace_of(name)[name] = {value};
  }
  missing_files_.push_back(std::move(missing));
}

// Returns null if the sweep gives no such name.
Value Interpreter::take_stand_in(MissingFile& file, const std::string& name) {
  if (file.stand_ins.contains(name)) return file.stand_ins.at(name);
  Value value = host_.stand_in(name, file.name, file.load);
  if (value) file.stand_ins[name] = value;
  return value;
}

Value Interpreter::find_stand_in(const std::string& name) {
  if (missing_files_.empty() || frames_.size() > 1) return nullptr;
  MissingFile& file = missing_files_.back();
  if (!file.takes_stand_ins || library_.contains(name)) return nullptr;
  Value value = take_stand_in(file, name);
  // Within a branch it is not made a variable, since the other branch would then seem to lack it.
  if (value && is_certain()) workspace_of(name)[name] = {value};
  return value;
}

// A sweep's name means one thing. So it stands for no field if it is a variable already, or the parameter
// that is being assigned, or another file's field.
Value Interpreter::find_stand_in_field(const Value& record, const std::string& name) {
  MissingFile* owner = nullptr;
  for (auto& [file, missing] : missing_records_) {
    if (missing.record == record) owner = &missing;
    if (missing.stand_ins.contains(name))
      return missing.record == record ? missing.stand_ins.at(name) : nullptr;
  }
  if (owner == nullptr) return nullptr;
  const auto loaded = std::ranges::find(missing_files_, owner->name, &MissingFile::name);
  if (loaded != missing_files_.end() && loaded->stand_ins.contains(name)) return loaded->stand_ins.at(name);
  const bool is_assigned = statement_->kind == Statement::Kind::dynare && statement_->place.word == name;
  return is_assigned || base_variables().contains(name) ? nullptr : take_stand_in(*owner, name);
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
