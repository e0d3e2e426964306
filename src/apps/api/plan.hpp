// A sweep that is compiled for the inputs of a call, with its problem and the layout of its results.
#pragma once

#include <mutex>

#include "compile/setup.hpp"
#include "cube/layout.hpp"
#include "episweep/episweep.hpp"
#include "sweep/sweep.hpp"

namespace episweep {

struct Request {
  const std::map<std::string, Input>& inputs;
  const SolveOptions& options;
  Names only = {};  // if it lists any outcomes, these take the place of all that [output] asks for
};

class Plan {
 public:
  // `unfinished` has no design. A plan that is reused takes nothing from the request's numbers, unless they
  // decide how scenarios are solved, as a horizon does.
  Plan(const Sweep& unfinished, const Request& request, bool is_reused);
  Plan(const Plan&) = delete;
  Plan& operator=(const Plan&) = delete;
  // One reused plan serves all requests that have the same key. There is none where the problem holds the
  // request's own numbers, as a built-in model's does for a series, or those of a file that it names.
  static std::optional<std::string> key_for(const Sweep& unfinished, const Request& request);

  // Returns the request's scenarios, as a table. Refuses a single value that is out of range.
  Design design_for(const Request& request) const;

  const Sweep sweep;
  const Setup setup;
  Layout layout;
  Problem problem;
  // The variables that are the same in all of a request's scenarios, and so are reported as attributes.
  Names constants;
  // The checks that start an engine make more problems, which adds nodes to the study's graph.
  mutable std::mutex engine_start;

 private:
  void lay_out_results(const Request& request, bool is_reused);
};

}  // namespace episweep
