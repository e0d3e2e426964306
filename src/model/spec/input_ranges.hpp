// Which parameters a sweep gives, and over what range: enough to check and plan it without its scenarios.
#pragma once

#include <algorithm>
#include <map>
#include <set>
#include <string>

#include "spec/declaration.hpp"

namespace episweep {

class InputRanges {
 public:
  // Who gives a value: a section of the sweep, a line of [derived], or one of the model's own assignments.
  enum class Origin { sweep, derived, model };

  struct Use {
    std::string where;
    Origin origin = Origin::sweep;
    bool varies = false;
    double lowest = infinity;
    double highest = -infinity;
    std::set<int> labels;

    void include(double value, bool is_label) {
      lowest = std::min(lowest, value);
      highest = std::max(highest, value);
      if (is_label) labels.insert(static_cast<int>(value));
    }
  };

  // Refuses a parameter that is given twice.
  Use& add(const Parameter& parameter, const std::string& where, bool varies);
  // Notes a column that an assignment fills, which need not be a parameter's.
  void add_result(int column, const std::string& where, Origin origin, bool varies,
                  std::pair<double, double> bounds) {
    uses_[column] = {where, origin, varies, bounds.first, bounds.second};
  }
  // Gives all scenarios one value, in place of whatever was given.
  void replace(const Parameter& parameter, double value);
  void remove(int column) { uses_.erase(column); }

  bool gives(int column) const { return uses_.contains(column); }
  // Says whether the sweep itself gives it or derives it, and not one of the model's assignments.
  bool is_from_sweep(int column) const { return gives(column) && at(column).origin != Origin::model; }
  bool varies(int column) const { return gives(column) && uses_.at(column).varies; }
  const std::map<int, Use>& all() const { return uses_; }
  const Use& at(int column) const { return uses_.at(column); }

  // Whether some scenario has this choice; the first choice is the default.
  template <class Choice>
  bool chooses(int column, Choice choice) const {
    const int code = static_cast<int>(choice);
    return gives(column) ? at(column).labels.contains(code) : code == 0;
  }

 private:
  std::map<int, Use> uses_;
};

}  // namespace episweep
