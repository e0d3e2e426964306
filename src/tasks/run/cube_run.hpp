// The start of a run into a cube, which its consumers then share.
#pragma once

#include "cube/doubts.hpp"
#include "run/run.hpp"
#include "support/output_file.hpp"

namespace episweep {

// Returns the layout of the whole sweep, or of the shard that the options choose.
Layout lay_out_share(const Sweep& sweep, const Setup& setup, const RunOptions& options);

struct CubeRun {
  // Locks the output. A cube that is resumed keeps the datasets and the default values that it recorded.
  CubeRun(const Sweep& sweep_to_run, const RunOptions& run_options);

  const Sweep& sweep;
  const RunOptions& options;
  Setup setup;
  Layout layout;
  OutputFile output;
  std::optional<Attributes> resumed;  // the attributes of the cube that is resumed, if there is one
  std::uint64_t pending;              // the scenarios that the cube lacks at the start
  Problem problem;                    // it fills the layout's variables
  DoubtTally doubts;                  // of the scenarios that this run stores

 private:
  void take_up_saved_cube();
};

}  // namespace episweep
