// On channel 0, rank 0 names the back end to each other rank, or sends nothing if it has given up. The rank
// answers with its workers, each of which then has a channel of its own.
#include <thread>

#include "cluster/cluster.hpp"
#include "cluster/remote_worker.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace episweep {
namespace {

class MpiCluster final : public Cluster {
 public:
  MpiCluster() = default;
  ~MpiCluster() override {
    for (int rank = 1; link_.rank() == 0 && !enlisted_ && rank < link_.size(); ++rank)
      link_.send({rank, 0}, {}, false);
    for (const Channel& channel : channels_) link_.send(channel, {}, true);
  }
  MpiCluster(const MpiCluster&) = delete;
  MpiCluster& operator=(const MpiCluster&) = delete;

  bool is_leader() const override { return link_.rank() == 0; }
  int size() const override { return link_.size(); }
  Seat seat() const override { return seat_; }

  Backends enlist(const std::string& backend, const Execution& execution) override {
    enlisted_ = true;
    for (int rank = 1; rank < size(); ++rank) link_.send({rank, 0}, Message().put_list(backend), false);
    Backends workers;
    Names errors;
    for (int rank = 1; rank < size(); ++rank) {
      Message greeting;
      link_.receive({rank, 0}, greeting, false);
      std::string text;
      greeting.take_list(text);
      if (!text.empty()) errors.push_back(fmt::format("rank {}: {}", rank, text));
      for (int tag = 1, count = greeting.take<int>(); tag <= count; ++tag) {
        greeting.take_list(text);
        workers.push_back(make_remote_worker(link_, channels_.emplace_back(Channel{rank, tag}), text));
      }
    }
    // One back end solves a whole run, so a rank that lacks the one that was chosen for it sits out.
    for (const std::string& error : errors) {
      if (execution.backend != "auto") fail("{}", error);
      note(execution, error + ", or --backend all, for this rank to take part");
    }
    return workers;
  }

  void serve(const Execution& execution) override {
    Message request;
    if (!link_.receive({0, 0}, request, false) || request.bytes.empty()) return;
    Workers workers;
    std::string error;
    try {
      std::string backend;
      request.take_list(backend);
      workers = hire_workers(backend, execution, seat_);
    } catch (const std::exception& failure) {
      error = failure.what();
    }
    Backends& all = workers.fed;
    std::move(workers.cores.begin(), workers.cores.end(), std::back_inserter(all));
    Message greeting;
    greeting.put_list(error).put(static_cast<int>(all.size()));
    for (const auto& backend : all) greeting.put_list(backend->card());
    link_.send({0, 0}, greeting, false);
    std::vector<std::jthread> threads;
    for (int index = 0; index < std::ssize(all); ++index)
      threads.emplace_back([&, index] { answer_requests(link_, {0, index + 1}, *all[index]); });
  }

 private:
  Seat seat_{launcher_variable("OMPI_COMM_WORLD_LOCAL_RANK", 0),
             launcher_variable("OMPI_COMM_WORLD_LOCAL_SIZE", 1)};
  MpiLink link_;
  bool enlisted_ = false;
  std::vector<Channel> channels_;
};

}  // namespace

std::unique_ptr<Cluster> Cluster::join() {
  return launcher_variable("OMPI_COMM_WORLD_SIZE", 1) > 1 ? std::make_unique<MpiCluster>() : nullptr;
}

}  // namespace episweep
