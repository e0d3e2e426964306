// A model or a sweep that is read once, and then solved in memory for any inputs.
#pragma once

#include <mutex>

#include "api/arrays.hpp"
#include "api/plan.hpp"
#include "backend/backend.hpp"
#include "sweep/sections.hpp"

namespace episweep {

struct SweepSource {
  // Parses it, with its own settings and then these.
  OpenSweep open(const Names& more_settings = {}) const;

  std::string name;                 // of a model, a .mod file or a sweep file
  std::optional<std::string> text;  // of a sweep, if it has no file
  Names settings = {};
};

// Any number of threads may use one at once.
class LoadedSweep {
 public:
  // One that is reused reads its files now, and its plans serve any numbers. Otherwise it reads them for the
  // one request that it gets, and takes that request's single values as fixed.
  LoadedSweep(SweepSource source, bool is_reused);

  // This is for one that is reused. It has the sweep's own names.
  const Declaration& declaration() const { return base_->sweep.declaration(); }
  // A single value may decide which of a .mod file's statements run. Where it does, these two have the file
  // read again for the request's single values.
  std::shared_ptr<const Plan> plan_for(const Request& request) const;
  Arrays solve(const Request& request) const;

 private:
  enum class SingleValues { open, fixed };
  // A sweep without its design, not yet compiled.
  struct Reading {
    Sweep sweep;
    Names left_aside;  // the names that the design gave
    Names fixed;       // those under [parameters]
  };

  Reading read(LaterInputs later, const Names& settings) const;
  bool base_serves(const Request& request) const;
  bool may_be_steered_by(const Request& request) const;
  // The reader is told the request's single values if they are `fixed`, and else takes them to vary.
  std::shared_ptr<const Reading> reading_for(const Request& request, SingleValues values) const;
  std::shared_ptr<const Plan> plan_for(const Request& request, SingleValues values) const;

  SweepSource source_;
  bool is_reused_;
  std::shared_ptr<const Reading> base_;
  std::map<Path, std::string> loaded_files_;  // with their digests, since a later reading must see the same
  bool base_takes_any_parameter_ = false;
  mutable std::mutex mutex_;  // for the two caches
  // A reading is null if the file cannot be read unless the single values are fixed.
  mutable std::map<std::string, std::shared_ptr<const Reading>> readings_;
  mutable std::map<std::string, std::shared_ptr<const Plan>> plans_;
};

}  // namespace episweep
