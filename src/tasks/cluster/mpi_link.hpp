// Messages between ranks, from any thread. Waiting sleeps, since MPI's own would spin on a core that is
// solving.
#pragma once

#include <atomic>
#include <mutex>
#include <string>

#include "cluster/mpi_calls.hpp"
#include "support/message.hpp"

namespace episweep {

class MpiLink {
 public:
  MpiLink();
  ~MpiLink();
  MpiLink(const MpiLink&) = delete;
  MpiLink& operator=(const MpiLink&) = delete;

  const Ranks& ranks() const { return ranks_; }
  std::string library() const { return calls_.name(); }

  // Every rank must call it, before any other thread uses the link.
  bool all_agree_on(const std::string& text);

  // These return false if `stop` was set and the other rank, perhaps dead, did not answer soon. The link is
  // then broken for good: MPI is not called again, and mpirun ends the other ranks when this one exits.
  bool send(const Channel& to, const Message& message, const std::atomic<bool>& stop);
  bool receive(const Channel& from, Message& message, const std::atomic<bool>& stop);

 private:
  bool wait_until(const std::atomic<bool>& stop, const MpiCalls::Poll& poll);

  MpiCalls& calls_;
  Ranks ranks_;
  std::mutex mutex_;
  bool broken_ = false;
};

}  // namespace episweep
