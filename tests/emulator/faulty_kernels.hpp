// A kernel that can make each mistake that the emulator must catch.
#pragma once

namespace emulator {

enum class Mistake : int {
  none,
  overrun,
  misaligned,
  two_writers,
  read_of_a_write,
  no_barrier,
  half_of_a_double,
  lone_shuffle
};

// Thread i of a block of 64 sets cells[i] to 63 - i, through shared memory and shuffles.
struct FaultyLaunch {
  double* cells;
  Mistake mistake;
};
const void* faulty_kernel();

}  // namespace emulator
