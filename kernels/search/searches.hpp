// The safeguards of Newton's method: a bracket for one unknown, and a line search for many.
#pragma once

#include "numbers/pack.hpp"

namespace episweep::kernels {

// What is known of where a root lies.
template <class N>
struct Bracket {
  N low;
  N high;

  EPISWEEP_INLINE void narrow(const N& tried, const MaskOf<N>& is_too_low) {
    low = select(is_too_low, tried, low);
    high = select(is_too_low, high, tried);
  }
  // The proposal if it is inside, or else the middle; and no more than `most`.
  EPISWEEP_INLINE N choose(const N& proposal, const N& most = infinity) const {
    return select((proposal >= low) && (proposal <= min(high, most)), proposal,
                  min(0.5 * (low + high), most));
  }
};

// Halves a step until accepts(length) holds, and returns each lane's length: 0 if none will do, or if the
// lane is not `searching`. The last call has every lane at the length that is returned.
template <class N, class Accepts>
EPISWEEP_INLINE N search_line(MaskOf<N> searching, int most_halvings, Accepts accepts) {
  N length = indicator(searching);
  for (int halvings = 0; any(searching); ++halvings) {
    searching = !accepts(length) && searching && (length > 0);
    length = select(searching, halvings < most_halvings ? N(0.5 * length) : N(0), length);
  }
  return length;
}

}  // namespace episweep::kernels
