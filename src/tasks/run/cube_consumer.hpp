// The consumer that stores batches in a cube. A new cube is filled with blanks while its first batches are
// being solved, and gets its name as soon as that is done.
#pragma once

#include "cube/writer.hpp"
#include "run/consumer.hpp"
#include "run/cube_run.hpp"
#include "support/stopwatch.hpp"

namespace episweep {

class CubeConsumer : public Consumer {
 public:
  explicit CubeConsumer(CubeRun& run) : run_(run), is_published_(run.resumed.has_value()) {}

  std::uint64_t solves_left() const override { return run_.pending; }
  std::optional<Span> plain_span() const override;
  bool take_batches(Engine& engine) override;
  void consume(const Batch& batch) override;
  void finish(RunReport& report) override;
  bool can_resume() const override { return is_published_; }

 protected:
  // Gives a batch, before it is solved, what the design does not. Any of the engine's threads may call this.
  virtual void complete(const Batch& /*batch*/) {}
  // Creates the cube with every scenario pending, and gives it its name at once.
  void publish_blank_cube();

  CubeRun& run_;

 private:
  bool tick(std::uint64_t done, double under_way);
  void save();

  std::optional<CubeWriter> writer_;
  bool is_published_;
  bool has_failed_to_publish_ = false;
  std::atomic<bool> is_stopping_ = false;
  std::atomic<std::uint64_t> stored_ = 0;
  Stopwatch since_checkpoint_;
};

}  // namespace episweep
