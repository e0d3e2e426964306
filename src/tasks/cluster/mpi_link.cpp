#include "cluster/mpi_link.hpp"

#include <mpi.h>

#include <algorithm>
#include <array>
#include <climits>
#include <thread>

#include "support/error.hpp"
#include "support/stopwatch.hpp"

namespace episweep {

// MPI's default error handler ends the job, so return codes need no checks.
MpiLink::MpiLink() {
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided);
  if (provided < MPI_THREAD_SERIALIZED)
    fail("this MPI library cannot be called from several threads. Use --shard instead");
  MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
  MPI_Comm_size(MPI_COMM_WORLD, &size_);
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, rank_, MPI_INFO_NULL, &machine);
  MPI_Comm_rank(machine, &local_rank_);
  MPI_Comm_size(machine, &local_size_);
  MPI_Comm_free(&machine);
}

std::string MpiLink::library() {
  std::string text(MPI_MAX_LIBRARY_VERSION_STRING, '\0');
  int length = 0;
  MPI_Get_library_version(text.data(), &length);
  std::replace(text.begin(), text.end(), '\t', ' ');
  return text.substr(0, text.find_first_of(std::string_view(",\n\0", 3)));
}

bool MpiLink::all_agree_on(const std::string& text) {
  const std::uint64_t hash = std::hash<std::string>{}(text);
  std::array<std::uint64_t, 2> common_bits{hash, ~hash};
  MPI_Allreduce(MPI_IN_PLACE, common_bits.data(), 2, MPI_UINT64_T, MPI_BAND, MPI_COMM_WORLD);
  return common_bits[0] == ~common_bits[1];
}

MpiLink::~MpiLink() {
  if (!broken_) MPI_Finalize();
}

template <class Poll>
bool MpiLink::wait_until(const std::atomic<bool>& stop, Poll poll) {
  constexpr double grace_seconds = 0.4;
  Stopwatch since_stop;
  for (int microseconds = 10;; microseconds = std::min(microseconds + 10, 1000)) {
    {
      const std::scoped_lock lock(mutex_);
      if (!stop) since_stop.restart();
      broken_ = broken_ || since_stop.seconds() > grace_seconds;
      if (broken_) return false;
      if (poll()) return true;
    }
    std::this_thread::sleep_for(std::chrono::microseconds(microseconds));
  }
}

// NOLINTBEGIN(clang-analyzer-optin.mpi.MPI-Checker): requests end by MPI_Test, which it does not follow
bool MpiLink::send(const Channel& to, const Message& message, const std::atomic<bool>& stop) {
  if (message.bytes.size() > INT_MAX)
    fail("a batch is too large to send between ranks. Use a smaller --batch-size");
  MPI_Request request = MPI_REQUEST_NULL;
  return wait_until(stop, [&] {
    if (request == MPI_REQUEST_NULL)
      MPI_Isend(message.bytes.data(), static_cast<int>(message.bytes.size()), MPI_BYTE, to.rank, to.tag,
                MPI_COMM_WORLD, &request);
    int done = 0;
    MPI_Test(&request, &done, MPI_STATUS_IGNORE);
    return done != 0;
  });
}

bool MpiLink::receive(const Channel& from, Message& message, const std::atomic<bool>& stop) {
  MPI_Request request = MPI_REQUEST_NULL;
  return wait_until(stop, [&] {
    int ready = 0;
    if (request == MPI_REQUEST_NULL) {
      MPI_Status status;
      MPI_Iprobe(from.rank, from.tag, MPI_COMM_WORLD, &ready, &status);
      if (ready == 0) return false;
      int size = 0;
      MPI_Get_count(&status, MPI_BYTE, &size);
      message = {};
      message.bytes.resize(size);
      MPI_Irecv(message.bytes.data(), size, MPI_BYTE, from.rank, from.tag, MPI_COMM_WORLD, &request);
    }
    MPI_Test(&request, &ready, MPI_STATUS_IGNORE);
    return ready != 0;
  });
}
// NOLINTEND(clang-analyzer-optin.mpi.MPI-Checker)

}  // namespace episweep
