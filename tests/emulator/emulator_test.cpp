// The emulator itself: it runs a sound kernel, and names what is wrong with the others.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "cuda/runtime.hpp"
#include "faulty_kernels.hpp"

namespace emulator {
namespace {

using ::testing::HasSubstr;

// A fault spoils a device for good, so each launch has its own.
std::vector<double> launch_with(Mistake mistake) {
  static int device = 100;
  episweep::cuda::Stream stream(++device);
  std::vector<double> cells(64);
  const episweep::Memory memory = stream.allocate_on_device(sizeof(double) * cells.size());
  stream.launch(episweep::kernels::NamedKernel{faulty_kernel(), "reverse"}, 1,
                FaultyLaunch{reinterpret_cast<double*>(memory.get()), mistake});
  stream.download(cells.data(), memory.get(), sizeof(double) * cells.size());
  stream.wait();
  return cells;
}

TEST(Emulator, RunsAKernelWithABarrierAndAShuffleInEitherOrder) {
  for (int turn = 0; turn < 2; ++turn) {
    const std::vector<double> cells = launch_with(Mistake::none);
    for (int i = 0; i < 64; ++i) EXPECT_EQ(cells[i], 63 - i);
  }
}

TEST(Emulator, NamesEachMistakeInEitherOrder) {
  const std::vector<std::pair<Mistake, std::string>> cases{
      {Mistake::overrun, "an out-of-bounds write of 8 bytes, by thread 63 of block 0 of emulator::reverse"},
      {Mistake::misaligned, "a misaligned write"},
      {Mistake::two_writers, "a data race in a write"},
      {Mistake::read_of_a_write, "a data race"},
      {Mistake::lone_shuffle, "a shuffle that lane 5 takes no part in"},
      {Mistake::no_barrier, "a data race in a shared"},
      {Mistake::half_of_a_double, "a data race in a write"}};
  for (const auto& [mistake, message] : cases) {
    const auto launch = [own = mistake] { launch_with(own); };
    for (int turn = 0; turn < 2; ++turn)
      EXPECT_THAT(launch, ::testing::ThrowsMessage<std::runtime_error>(HasSubstr(message)));
  }
}

TEST(Emulator, CopiesToPinnedMemoryOnlyWhenWaitedFor) {
  episweep::cuda::Stream stream(0);
  const episweep::Memory on_device = stream.allocate_on_device(8);
  const episweep::Memory pinned = stream.allocate_on_host(8);
  *pinned = std::byte{1};
  stream.fill(on_device.get(), 7, 8);
  stream.download(pinned.get(), on_device.get(), 8);
  EXPECT_EQ(*pinned, std::byte{1});
  stream.wait();
  EXPECT_EQ(*pinned, std::byte{7});
  EXPECT_THROW(stream.download(pinned.get(), on_device.get() + 1, 8), std::runtime_error);
}

}  // namespace
}  // namespace emulator
