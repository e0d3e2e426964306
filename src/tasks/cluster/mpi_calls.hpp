// All that episweep asks of MPI. It is a library of its own, which is loaded only under a launcher, so that
// the program starts where MPI is not installed. It uses nothing else of the program.
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <vector>

namespace episweep {

struct Channel {
  int rank;
  int tag;
};

struct Ranks {
  int index = 0;
  int count = 1;
  // These two count only the ranks on this machine.
  int local = 0;
  int local_count = 1;
};

// Only one thread at a time may call these.
class MpiCalls {
 public:
  // Moves a message on, and is true once that has gone or come.
  using Poll = std::function<bool()>;

  virtual ~MpiCalls() = default;
  // Returns false if the library cannot be called from several threads.
  virtual bool start(Ranks& ranks) = 0;
  virtual void finish() = 0;
  virtual std::string name() = 0;
  // Leaves the bits that every rank has set.
  virtual void keep_common_bits(std::span<std::uint64_t> words) = 0;
  virtual Poll send(Channel to, std::span<const char> bytes) = 0;
  virtual Poll receive(Channel from, std::vector<char>& bytes) = 0;
};

extern "C" MpiCalls* episweep_mpi_calls();

}  // namespace episweep
