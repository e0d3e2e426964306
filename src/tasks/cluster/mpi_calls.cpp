#include "cluster/mpi_calls.hpp"

#include <mpi.h>

#include <algorithm>

namespace episweep {
namespace {

bool has_ended(MPI_Request& request) {
  int done = 0;
  MPI_Test(&request, &done, MPI_STATUS_IGNORE);
  return done != 0;
}

// MPI's default error handler ends the job, so return codes need no checks.
class LibraryCalls final : public MpiCalls {
 public:
  bool start(Ranks& ranks) override {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided);
    if (provided < MPI_THREAD_SERIALIZED) return false;
    MPI_Comm_rank(MPI_COMM_WORLD, &ranks.index);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks.count);
    MPI_Comm machine = MPI_COMM_NULL;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, ranks.index, MPI_INFO_NULL, &machine);
    MPI_Comm_rank(machine, &ranks.local);
    MPI_Comm_size(machine, &ranks.local_count);
    MPI_Comm_free(&machine);
    return true;
  }

  void finish() override { MPI_Finalize(); }

  std::string name() override {
    std::string text(MPI_MAX_LIBRARY_VERSION_STRING, '\0');
    int length = 0;
    MPI_Get_library_version(text.data(), &length);
    std::replace(text.begin(), text.end(), '\t', ' ');
    return text.substr(0, text.find_first_of(std::string_view(",\n\0", 3)));
  }

  void keep_common_bits(std::span<std::uint64_t> words) override {
    MPI_Allreduce(MPI_IN_PLACE, words.data(), static_cast<int>(words.size()), MPI_UINT64_T, MPI_BAND,
                  MPI_COMM_WORLD);
  }

  // NOLINTBEGIN(clang-analyzer-optin.mpi.MPI-Checker): requests end by MPI_Test, which it does not follow
  Poll send(Channel to, std::span<const char> bytes) override {
    return [=, request = MPI_Request(MPI_REQUEST_NULL)]() mutable {
      if (request == MPI_REQUEST_NULL)
        MPI_Isend(bytes.data(), static_cast<int>(bytes.size()), MPI_BYTE, to.rank, to.tag, MPI_COMM_WORLD,
                  &request);
      return has_ended(request);
    };
  }

  Poll receive(Channel from, std::vector<char>& bytes) override {
    return [from, &bytes, request = MPI_Request(MPI_REQUEST_NULL)]() mutable {
      if (request == MPI_REQUEST_NULL) {
        int ready = 0;
        MPI_Status status;
        MPI_Iprobe(from.rank, from.tag, MPI_COMM_WORLD, &ready, &status);
        if (ready == 0) return false;
        int size = 0;
        MPI_Get_count(&status, MPI_BYTE, &size);
        bytes.resize(size);
        MPI_Irecv(bytes.data(), size, MPI_BYTE, from.rank, from.tag, MPI_COMM_WORLD, &request);
      }
      return has_ended(request);
    };
  }
  // NOLINTEND(clang-analyzer-optin.mpi.MPI-Checker)
};

}  // namespace

MpiCalls* episweep_mpi_calls() {
  static LibraryCalls calls;
  return &calls;
}

}  // namespace episweep
