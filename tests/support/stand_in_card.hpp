// A back end that is fed like a card, and is the CPU with something done to each batch afterwards.
#pragma once

#include "backend/cpu_backend.hpp"
#include "backend/processor.hpp"

namespace episweep::test {

class StandInCard final : public Backend {
 public:
  using Afterwards = std::function<void(const Batch&)>;

  explicit StandInCard(Afterwards afterwards) : afterwards_(std::move(afterwards)) {}

  static Workers make(int streams, int feeders, const Afterwards& afterwards = {}) {
    Workers workers{.name = "cuda", .feeders = feeders};
    for (int stream = 0; stream < streams; ++stream)
      workers.fed.push_back(std::make_unique<StandInCard>(afterwards));
    return workers;
  }

  std::string card() const override { return "the stand-in"; }
  int batch_size(const Problem& /*problem*/) override { return 64; }
  bool solve(const Batch& batch, const std::atomic<bool>& stop) override {
    if (!cpu_->solve(batch, stop)) return false;
    if (afterwards_) afterwards_(batch);
    return true;
  }

 private:
  std::unique_ptr<Backend> cpu_ = make_cpu_backend(best_cpu_target());
  Afterwards afterwards_;
};

}  // namespace episweep::test
