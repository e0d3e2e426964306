// What the rest of the program sees of CUDA. The folder cuda implements it, with or without the toolkit.
#pragma once

#include "backend/backend.hpp"

namespace episweep {

struct Card {
  int index = 0;
  std::string name;
  int capability = 0;  // 86 for sm_86
  std::size_t memory_bytes = 0;
  int multiprocessors = 0;
  int float64_slowdown = 64;        // against float32
  bool limits_launch_time = false;  // as a card that drives a display does
  std::string problem;              // why it cannot be used; empty if it can
};

struct CardSurvey {
  std::vector<Card> cards;
  std::string problem;      // why there are none
  bool broken = false;      // whether that is a fault, rather than a machine without a GPU
  std::string driver = {};  // the latest CUDA that it supports, such as 13.0
};

// Creates no context, so it takes no memory on cards that other processes use.
CardSurvey survey_cards();

// One stream's copies and the tail of its launches overlap the other's kernels.
inline constexpr int streams_a_card = 2;

// Returns a back end for each stream. `processes` share the card's memory. Failures are std::runtime_error.
Backends open_card(const Card& card, int processes);

// Returns a text such as "CUDA 13.0 for sm_75 sm_90", or "no CUDA".
std::string describe_card_support();

// Returns an empty text if NVRTC is at hand, and otherwise a clause that says how to get it.
std::string why_no_card_compiler();
// About how long compile_for_card will take, which is 0 if its result is in the cache.
double estimate_compiling_for_card(const std::string& source, int capability);
// Returns machine code for cards of that capability; or, if NVRTC is older than the card, PTX for its driver
// to finish. Calls `announce` first if it is not in the cache.
std::string compile_for_card(const std::string& source, int capability,
                             const std::function<void()>& announce);

}  // namespace episweep
