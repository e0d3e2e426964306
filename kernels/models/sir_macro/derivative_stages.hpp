// The stages that differentiate a solved equilibrium.
#pragma once

#include "models/sir_macro/policy_stages.hpp"
#include "models/sir_macro/taxed_tangents.hpp"
#include "models/sir_macro/untaxed_tangents.hpp"

namespace episweep::kernels::sir_macro {

// The economy at the contact rate that an earlier stage left, and how it moves in each direction.
template <class N>
class MovingEconomy {
 public:
  EPISWEEP_INLINE explicit MovingEconomy(const Lanes<N>& lanes)
      : lanes_(lanes),
        rate_(lanes.read(column::contact_rate)),
        plain_(at_rate(lanes, rate_)),
        slopes_(differentiate_contact_rate(rate_, plain_.epsilon, plain_.exit_rate, plain_.horizon)) {}

  EPISWEEP_INLINE const Economy<N>& plain() const { return plain_; }

  EPISWEEP_PASS Economy<Dual<N>> along(int direction) const {
    const Lanes<Dual<N>> lanes(lanes_, direction);
    const N change = slopes_.by_attack_rate * lanes.read(column::attack_rate).slope +
                     slopes_.by_epsilon * lanes.read(column::epsilon).slope +
                     slopes_.by_exit_rate * (7 / lanes.read(column::infection_days)).slope;
    return at_rate(lanes, Dual<N>(rate_, change));
  }

 private:
  template <class Number>
  static EPISWEEP_INLINE Economy<Number> at_rate(const Lanes<Number>& lanes, const Number& rate) {
    return read_economy(lanes, [&](const Economy<Number>& /*so far*/) {
      return ContactRate<Number>{rate, 0};
    });
  }

  const Lanes<N>& lanes_;
  N rate_;
  Economy<N> plain_;
  ContactRateSlopes<N> slopes_;
};

// Derivatives need float64, since they are differences of nearly equal changes.
struct DerivativeStage {
  static constexpr bool needs_double = true;
  static constexpr int interleave = 1;
};

// A kappa that was solved for moves so that the peak's mortality keeps to its target.
struct KappaDerivatives : DerivativeStage {
  template <class N>
  static EPISWEEP_INLINE int scratch_size(int longest_horizon) {
    return UntaxedTangents<N>::scratch_size(longest_horizon);
  }

  template <class N>
  static EPISWEEP_PASS bool advance(const Lanes<N>& lanes, Scratch<N> scratch, Round round) {
    const MovingEconomy<N> economy(lanes);
    UntaxedTangents<N> tangents(scratch);
    tangents.linearise(lanes, economy.plain());
    const Lanes<Dual<N>> moving(lanes, round.index);
    Economy<Dual<N>> e = economy.along(round.index);
    Array<N, 2> gaps;  // with kappa held, and with it rising by one
    tangents.follow(
        2,
        [&](int rise) {
          e.kappa.slope = rise;
          return e;
        },
        [&](int rise, const Economy<Dual<N>>& moved, const auto& direction, const Dual<N>& /*welfare*/) {
          Dual<N> peak = 0;
          for (int t = 0; t < moved.horizon; ++t) peak = max(direction.week(t).infected, peak);
          gaps[rise == 0 ? 0 : 1] =
              (moved.dying(peak) / moved.exit_rate - moving.read(column::target_peak_mortality)).slope;
        });
    moving.write(column::kappa, {e.kappa.value, gaps[0] / (gaps[0] - gaps[1])});
    return round.index + 1 < lanes.directions();
  }
};

// These are cheap and share most of their work, so they take one round.
struct UntaxedDerivatives : DerivativeStage {
  template <class N>
  static EPISWEEP_INLINE int scratch_size(int longest_horizon) {
    return UntaxedTangents<N>::scratch_size(longest_horizon);
  }

  template <class N>
  static EPISWEEP_PASS bool advance(const Lanes<N>& lanes, Scratch<N> scratch, Round /*round*/) {
    const MovingEconomy<N> economy(lanes);
    UntaxedTangents<N> tangents(scratch);
    tangents.linearise(lanes, economy.plain());
    tangents.follow(
        lanes.directions(), [&](int index) { return economy.along(index); },
        [&](int index, const Economy<Dual<N>>& e, const auto& direction, const Dual<N>& welfare) {
          const Lanes<Dual<N>> moving(lanes, index);
          record_outcomes(moving, e, direction, welfare);
          record_paths(moving, e, direction);
        });
    lanes.conclude(MaskOf<N>::all(true), Status::solved);
    return false;
  }
};

// An optimal policy is held fixed, which by the envelope theorem is right for welfare, and for welfare alone.
struct TaxedDerivatives : DerivativeStage {
  template <class N>
  static EPISWEEP_INLINE int scratch_size(int longest_horizon) {
    return TaxedTangents<N>::scratch_size(longest_horizon);
  }

  template <class N>
  static EPISWEEP_PASS bool advance(const Lanes<N>& lanes, Scratch<N> scratch, Round round) {
    const MovingEconomy<N> economy(lanes);
    const Lanes<Dual<N>> moving(lanes, round.index);
    const Economy<Dual<N>> e = economy.along(round.index);
    const TaxedTangents<N> tangents(economy.plain(), e, scratch);
    const Dual<N> welfare = tangents.follow(moving, Taxes<Dual<N>>(moving));
    record_outcomes(moving, e, tangents.equilibrium(), welfare);
    record_paths(moving, e, tangents.equilibrium());
    const bool more = round.index + 1 < lanes.directions();
    lanes.conclude(MaskOf<N>::all(!more), Status::solved);
    return more;
  }
};

}  // namespace episweep::kernels::sir_macro
