// On channel 0, rank 0 names the back end to each other rank, or sends nothing if it has given up. The rank
// answers with its workers, each of which then has a channel of its own.
#include <thread>

#include "cluster/cluster.hpp"
#include "cluster/launcher.hpp"
#include "cluster/remote_worker.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace episweep {
namespace {

class MpiCluster final : public Cluster {
 public:
  MpiCluster(const Launcher& launcher, const std::string& task) {
    if (link_.ranks().count != launcher.ranks)
      fail(
          "`{}` started this process, but its MPI library ({}) sees {}. Use that library's own launcher{}, "
          "or give each task a --shard",
          launcher.command(), link_.library(), count_of(link_.ranks().count, "rank"),
          launcher.kind == Launcher::Kind::slurm ? ", or srun with --mpi=pmix or --mpi=pmi2" : "");
    enlisted_ = apart_ = !link_.all_agree_on(task);
  }

  ~MpiCluster() override {
    for (int rank = 1; link_.ranks().index == 0 && !enlisted_ && rank < link_.ranks().count; ++rank)
      link_.send({rank, 0}, {}, false);
    for (const Channel& channel : channels_) link_.send(channel, {}, true);
  }
  MpiCluster(const MpiCluster&) = delete;
  MpiCluster& operator=(const MpiCluster&) = delete;

  bool is_leader() const override { return link_.ranks().index == 0; }
  bool is_apart() const { return apart_; }
  int size() const override { return link_.ranks().count; }
  LocalRank local_rank() const override { return {link_.ranks().local, link_.ranks().local_count}; }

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
      workers = make_workers(backend, execution, local_rank());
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
  MpiLink link_;
  bool apart_ = false;
  bool enlisted_ = false;
  std::vector<Channel> channels_;
};

}  // namespace

std::unique_ptr<Cluster> Cluster::join(const std::string& task, bool is_sharded) {
  const std::optional<Launcher> launcher = find_launcher();
  if (!launcher || launcher->leaves_alone(is_sharded)) return nullptr;
  auto cluster = std::make_unique<MpiCluster>(*launcher, task);
  return cluster->is_apart() ? nullptr : std::move(cluster);
}

}  // namespace episweep
