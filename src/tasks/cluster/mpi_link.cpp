#include "cluster/mpi_link.hpp"

#include <dlfcn.h>

#include <array>
#include <climits>
#include <filesystem>
#include <thread>

#include "support/error.hpp"
#include "support/stopwatch.hpp"

namespace episweep {
namespace {

// It is beside the program in a build, and among the libraries once installed. Open MPI's own plugins need
// its symbols to be global.
MpiCalls& load_mpi() {
  std::error_code ignored;
  const auto home = std::filesystem::read_symlink("/proc/self/exe", ignored).parent_path();
  const bool is_in_build = std::filesystem::exists(home / EPISWEEP_MPI_CALLS, ignored);
  const auto path = (is_in_build ? home : home / EPISWEEP_MPI_FOLDER) / EPISWEEP_MPI_CALLS;
  void* library = dlopen(path.c_str(), RTLD_NOW | RTLD_GLOBAL);
  if (library == nullptr)
    fail(
        "MPI could not be loaded ({}). Load the MPI that episweep was built with, or give each task a "
        "--shard",
        dlerror());  // NOLINT(concurrency-mt-unsafe): no thread has started
  return *reinterpret_cast<decltype(&episweep_mpi_calls)>(dlsym(library, "episweep_mpi_calls"))();
}

}  // namespace

MpiLink::MpiLink() : calls_(load_mpi()) {
  if (!calls_.start(ranks_))
    fail("this MPI library cannot be called from several threads. Use --shard instead");
}

MpiLink::~MpiLink() {
  if (!broken_) calls_.finish();
}

bool MpiLink::all_agree_on(const std::string& text) {
  const std::uint64_t hash = std::hash<std::string>{}(text);
  std::array<std::uint64_t, 2> common_bits{hash, ~hash};
  calls_.keep_common_bits(common_bits);
  return common_bits[0] == ~common_bits[1];
}

bool MpiLink::wait_until(const std::atomic<bool>& stop, const MpiCalls::Poll& poll) {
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

bool MpiLink::send(const Channel& to, const Message& message, const std::atomic<bool>& stop) {
  if (message.bytes.size() > INT_MAX)
    fail("a batch is too large to send between ranks. Use a smaller --batch-size");
  return wait_until(stop, calls_.send(to, message.bytes));
}

bool MpiLink::receive(const Channel& from, Message& message, const std::atomic<bool>& stop) {
  message = {};
  return wait_until(stop, calls_.receive(from, message.bytes));
}

}  // namespace episweep
