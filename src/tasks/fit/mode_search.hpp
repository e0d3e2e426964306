// Finds where the posterior is, by differential evolution (Storn and Price, 1997; Zhang and Sanderson, 2009),
// which follows the thin, bent ridges that a wide prior leaves.
#pragma once

#include "fit/particle.hpp"
#include "support/random.hpp"

namespace episweep {

// Evolves the evaluated `population` until it is about as tight as the posterior.
Particles gather_at_mode(Particles population, const Evaluate& evaluate, RandomStream& random);

}  // namespace episweep
