#include "faulty_kernels.hpp"

namespace emulator {

__global__ void reverse(const __grid_constant__ FaultyLaunch launch) {
  __shared__ double shared[64];
  const unsigned own = threadIdx.x;
  const Mistake mistake = launch.mistake;
  double* cells = launch.cells;
  shared[own] = own;
  if (mistake != Mistake::no_barrier) __syncthreads();
  // Neighbours fetch each other's cell, and exchange them.
  double value = shared[63 - (own ^ 1)];
  if (mistake != Mistake::lone_shuffle || own != 5) value = __shfl_xor_sync(~0U, static_cast<int>(value), 1);
  if (mistake == Mistake::read_of_a_write) value += cells[63 - own];
  if (mistake == Mistake::half_of_a_double) reinterpret_cast<float*>(cells)[own] = 1;
  if (mistake == Mistake::misaligned) cells = reinterpret_cast<double*>(reinterpret_cast<char*>(cells) + 4);
  cells[mistake == Mistake::two_writers ? own / 2 : own + (mistake == Mistake::overrun ? 1 : 0)] = value;
}

const void* faulty_kernel() { return reinterpret_cast<const void*>(reverse); }

}  // namespace emulator
