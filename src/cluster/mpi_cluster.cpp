// Each back end of another rank has a channel of its own. Rank 0 sends it a batch and gets back the batch or
// an error; an empty message dismisses it. Before that, each rank says on channel 0 what it has.
#include <thread>

#include "backend/choose.hpp"
#include "cluster/cluster.hpp"
#include "cluster/mpi_link.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace episweep {
namespace {

class RemoteBackend final : public Backend {
 public:
  RemoteBackend(MpiLink& link, const Channel& channel, const Appetite& appetite)
      : link_(link), channel_(channel), appetite_(appetite) {}

  Appetite appetite() const override { return appetite_; }

  bool solve(const Problem& problem, Batch& batch, const std::atomic<bool>& stop) override {
    Message message;
    message.put_list(problem.model)
        .put(problem.single_precision)
        .put(problem.columns)
        .put(problem.path_layout)
        .put_list(problem.series)
        .put(batch.count)
        .put_list(batch.rows);
    if (!link_.send(channel_, message, stop) || !link_.receive(channel_, message, stop)) return false;
    std::string error;
    message.take_list(error);
    if (!error.empty()) fail("rank {}: {}", channel_.rank, error);
    message.take_list(batch.rows);
    message.take_list(batch.paths);
    return true;
  }

 private:
  MpiLink& link_;
  Channel channel_;
  Appetite appetite_;
};

Message answer(Backend& backend, Message& request) {
  try {
    Problem problem;
    request.take_list(problem.model);
    problem.single_precision = request.take<bool>();
    problem.columns = request.take<int>();
    problem.path_layout = request.take<kernels::PathLayout>();
    request.take_list(problem.series);
    Batch batch;
    batch.reset(problem, 0, request.take<int>());
    request.take_list(batch.rows);
    backend.solve(problem, batch, false);
    return Message().put_list(std::string()).put_list(batch.rows).put_list(batch.paths);
  } catch (const std::exception& error) {
    return Message().put_list(std::string(error.what()));
  }
}

class MpiCluster final : public Cluster {
 public:
  MpiCluster() {
    for (int rank = 1; link_.rank() == 0 && rank < link_.size(); ++rank) {
      Message greeting;
      link_.receive({rank, 0}, greeting, false);
      Member& member = members_.emplace_back();
      greeting.take_list(member.error);
      greeting.take_list(member.backend);
      greeting.take_list(member.appetites);
    }
  }

  ~MpiCluster() override {
    for (std::size_t member = 0; member < members_.size(); ++member) {
      for (std::size_t worker = 0; worker < members_[member].appetites.size(); ++worker)
        link_.send(channel_of(member, worker), {}, true);
    }
  }
  MpiCluster(const MpiCluster&) = delete;
  MpiCluster& operator=(const MpiCluster&) = delete;

  bool is_leader() const override { return link_.rank() == 0; }

  Workers gather_workers(const Execution& execution) override {
    Workers workers = choose_workers(execution, seat_);
    for (std::size_t index = 0; index < members_.size(); ++index) {
      const Member& member = members_[index];
      if (!member.error.empty()) fail("rank {}: {}", index + 1, member.error);
      if (member.backend != workers.name)
        note(execution, fmt::format("rank {} uses the {} back end, and rank 0 {}", index + 1, member.backend,
                                    workers.name));
      for (std::size_t worker = 0; worker < member.appetites.size(); ++worker) {
        workers.backends.push_back(
            std::make_unique<RemoteBackend>(link_, channel_of(index, worker), member.appetites[worker]));
      }
    }
    workers.hardware = fmt::format("{} ranks; rank 0 has {}", link_.size(), workers.hardware);
    return workers;
  }

  void serve(const Execution& execution) override {
    Workers workers;
    std::string error;
    try {
      workers = choose_workers(execution, seat_);
    } catch (const std::exception& failure) {
      error = failure.what();
    }
    std::vector<Appetite> appetites;
    for (const auto& backend : workers.backends) appetites.push_back(backend->appetite());
    link_.send({0, 0}, Message().put_list(error).put_list(workers.name).put_list(appetites), false);
    std::vector<std::jthread> threads;
    for (std::size_t worker = 0; worker < workers.backends.size(); ++worker) {
      threads.emplace_back([&, worker] {
        const Channel leader{0, channel_of(0, worker).tag};
        for (Message request; link_.receive(leader, request, false) && !request.bytes.empty();)
          link_.send(leader, answer(*workers.backends[worker], request), false);
      });
    }
  }

 private:
  struct Member {
    std::string error;
    std::string backend;
    std::vector<Appetite> appetites;
  };

  static Channel channel_of(std::size_t member, std::size_t worker) {
    return {static_cast<int>(member + 1), static_cast<int>(worker + 1)};
  }

  Seat seat_{launcher_variable("OMPI_COMM_WORLD_LOCAL_RANK", 0),
             launcher_variable("OMPI_COMM_WORLD_LOCAL_SIZE", 1)};
  MpiLink link_;
  std::vector<Member> members_;  // ranks 1 and up
};

}  // namespace

std::unique_ptr<Cluster> Cluster::join() {
  return launcher_variable("OMPI_COMM_WORLD_SIZE", 1) > 1 ? std::make_unique<MpiCluster>() : nullptr;
}

}  // namespace episweep
