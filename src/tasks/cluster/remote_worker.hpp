// One worker of another rank, at both ends of its channel. Rank 0 sends it a problem, once, and gets back the
// batch size that suits it; then the given columns of each batch, and gets back the rest. An answer starts
// with an error, empty if there is none. An empty message dismisses the worker.
#pragma once

#include "backend/backend.hpp"
#include "cluster/mpi_link.hpp"

namespace episweep {

// `card` is the worker's own name for its card.
std::unique_ptr<Backend> make_remote_worker(MpiLink& link, const Channel& worker, const std::string& card);
// Solves what the leader sends, until it is dismissed.
void answer_requests(MpiLink& link, const Channel& leader, Backend& backend);

}  // namespace episweep
