// The result of solving some scenarios again by another route.
#pragma once

#include <functional>
#include <string>

namespace episweep {

struct Check {
  enum class Verdict { passed, failed, skipped, doubted };

  std::string name;
  Verdict verdict = Verdict::passed;
  int scenarios = 0;
  double worst_gap = 0;  // relative, or the count of numbers that differ where none may
  double allowed = 0;
  std::string finding = {};  // a clause on what differs, or on why the check was skipped
  std::string device = {};   // if several are checked

  bool has_failed() const { return verdict == Verdict::failed; }
};

// Gets each check as soon as it is done.
using OnCheck = std::function<void(const Check&)>;

}  // namespace episweep
