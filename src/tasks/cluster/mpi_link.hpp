// Messages between ranks, from any thread. Waiting sleeps, since MPI's own would spin on a core that is
// solving.
#pragma once

#include <atomic>
#include <mutex>
#include <string>

#include "support/message.hpp"

namespace episweep {

struct Channel {
  int rank;
  int tag;
};

class MpiLink {
 public:
  MpiLink();
  ~MpiLink();
  MpiLink(const MpiLink&) = delete;
  MpiLink& operator=(const MpiLink&) = delete;

  int rank() const { return rank_; }
  int size() const { return size_; }
  // Among the ranks on this machine.
  int local_rank() const { return local_rank_; }
  int local_size() const { return local_size_; }
  static std::string library();

  // Every rank must call it, before any other thread uses the link.
  static bool all_agree_on(const std::string& text);

  // False if `stop` was set and the other rank, perhaps dead, did not answer soon. The link is then broken
  // for good: MPI is not called again, and mpirun ends the other ranks when this one exits.
  bool send(const Channel& to, const Message& message, const std::atomic<bool>& stop);
  bool receive(const Channel& from, Message& message, const std::atomic<bool>& stop);

 private:
  template <class Poll>
  bool wait_until(const std::atomic<bool>& stop, Poll poll);

  int rank_ = 0;
  int size_ = 1;
  int local_rank_ = 0;
  int local_size_ = 1;
  std::mutex mutex_;
  bool broken_ = false;
};

}  // namespace episweep
