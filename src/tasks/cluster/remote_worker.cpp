#include "cluster/remote_worker.hpp"

#include "spec/registry.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

enum class Request : char { problem, batch };

void pack_problem(const Problem& problem, Message& message) {
  message.put(problem.identity)
      .put_list(problem.model)
      .put_list(problem.solvers.generated ? problem.solvers.generated->packed() : std::string())
      .put(problem.effort)
      .put(problem.widths)
      .put(problem.shape)
      .put_list(problem.columns)
      .put_list(problem.defaults)
      .put_list(problem.series)
      .put_list(problem.series_starts)
      .put_list(problem.steps)
      .put_list(problem.instructions)
      .put(problem.lengthening)
      .put(problem.longer != nullptr);
  if (problem.longer) pack_problem(*problem.longer, message);
  message.put(problem.searches.size());
  for (const Search& search : problem.searches) {
    pack_problem(*search.trial,
                 message.put<SearchTerms>(search).put_list(search.unknowns).put_list(search.measures));
    if (search.of_controls)
      pack_problem(*search.planner_inputs, message), pack_problem(*search.planner, message);
  }
}

Problem unpack_problem(Message& message) {
  Problem problem{message.take<std::uint64_t>()};
  message.take_list(problem.model);
  std::string system;
  message.take_list(system);
  problem.solvers = system.empty() ? require_model(problem.model).solvers : unpack_solvers(system);
  problem.effort = message.take<Effort>();
  problem.widths = message.take<Widths>();
  problem.shape = message.take<kernels::ProblemShape>();
  message.take_list(problem.columns);
  message.take_list(problem.defaults);
  message.take_list(problem.series);
  message.take_list(problem.series_starts);
  message.take_list(problem.steps);
  message.take_list(problem.instructions);
  problem.lengthening = message.take<Lengthening>();
  if (message.take<bool>()) problem.longer = std::make_shared<Problem>(unpack_problem(message));
  problem.searches.resize(message.take<std::size_t>());
  for (Search& search : problem.searches) {
    static_cast<SearchTerms&>(search) = message.take<SearchTerms>();
    message.take_list(search.unknowns);
    message.take_list(search.measures);
    search.trial = std::make_shared<const Problem>(unpack_problem(message));
    if (!search.of_controls) continue;
    search.planner_inputs = std::make_shared<const Problem>(unpack_problem(message));
    search.planner = std::make_shared<const Problem>(unpack_problem(message));
  }
  return problem;
}

class RemoteWorker final : public Backend {
 public:
  RemoteWorker(MpiLink& link, const Channel& channel, std::string card)
      : link_(link), channel_(channel), card_(std::move(card)) {}

  std::string card() const override {
    return card_.empty() ? "" : fmt::format("rank {}'s {}", channel_.rank, card_);
  }

  bool is_remote() const override { return true; }

  int batch_size(const Problem& problem) override {
    if (sent_ == problem.identity) return batch_size_;
    Message message;
    pack_problem(problem, message.put(Request::problem));
    if (!ask(message, false)) fail("rank {} does not answer", channel_.rank);
    sent_ = problem.identity;
    return batch_size_ = message.take<int>();
  }

  bool solve(const Batch& batch, const std::atomic<bool>& stop) override {
    batch_size(batch.problem());
    Message message;
    message.put(Request::batch)
        .put(batch.count())
        .put(batch.route())
        .put_list(batch.given())
        .put_list(batch.rules());
    if (!ask(message, stop)) return false;
    message.take_exactly(batch.returned());
    return true;
  }

 private:
  // Replaces the message with its answer.
  bool ask(Message& message, const std::atomic<bool>& stop) {
    if (!link_.send(channel_, message, stop) || !link_.receive(channel_, message, stop)) return false;
    std::string error;
    message.take_list(error);
    if (!error.empty()) fail("rank {}: {}", channel_.rank, error);
    return true;
  }

  MpiLink& link_;
  Channel channel_;
  std::string card_;
  std::uint64_t sent_ = 0;
  int batch_size_ = 0;
};

}  // namespace

std::unique_ptr<Backend> make_remote_worker(MpiLink& link, const Channel& worker, const std::string& card) {
  return std::make_unique<RemoteWorker>(link, worker, card);
}

void answer_requests(MpiLink& link, const Channel& leader, Backend& backend) {
  Problem problem;
  Batch batch([&](std::size_t bytes) { return backend.allocate(bytes); });
  for (Message request; link.receive(leader, request, false) && !request.bytes.empty();) {
    Message answer;
    try {
      answer.put_list(std::string());
      if (request.take<Request>() == Request::problem) {
        problem = unpack_problem(request);
        backend.load(problem, {});
        answer.put(backend.batch_size(problem));
      } else {
        const int count = request.take<int>();
        batch.reset(problem, 0, count, request.take<Route>());
        request.take_exactly(batch.given());
        request.take_exactly(batch.rules());
        backend.solve(batch, false);

        answer.put_list(batch.returned());
      }
    } catch (const std::exception& error) {
      answer = Message().put_list(std::string(error.what()));
    }
    link.send(leader, answer, false);
  }
}

}  // namespace episweep
