// How much work a card is given at a time.
#pragma once

#include "backend/card.hpp"

namespace episweep {

// Sets how many instructions a thread may take in a launch of one stage, as the stage counts them. That is
// enough to outweigh the launch, and few enough that a slot whose scenario is done does not wait long for the
// next. Where the driver limits a launch's time, the allowance starts small and follows the measured
// launches.
class RoundLength {
 public:
  static constexpr int usual_allowance = 1'000'000;

  explicit RoundLength(const Card& card)
      : is_limited_(card.limits_launch_time),
        allowance_(is_limited_ ? usual_allowance / 32 : usual_allowance) {}

  int allowance() const { return allowance_; }
  // This many launches may be queued before the host looks again, and so sees a request to stop.
  int most_at_once() const { return most_at_once_; }
  // Takes the time of a launch with the present allowance.
  void observe(double seconds);

 private:
  bool is_limited_;
  int allowance_;
  int most_at_once_ = 1;
};

// Returns the threads of a launch, given how many fit on a multiprocessor at once. Where the driver limits a
// launch's time, a stage with a long piece of work that no round can cut has fewer, but never too few to keep
// every multiprocessor's arithmetic busy.
int count_slots(const Card& card, int resident_threads, bool in_float64, const Effort& effort);

// Returns enough scenarios to keep `slots` filled, as far as memory allows.
int card_batch_size(const Problem& problem, int slots, std::size_t device_bytes);

}  // namespace episweep
