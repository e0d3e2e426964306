// Named, typed state in scratch. A struct that is made only of the cells here can lie over scratch on any
// back end: see `state_in`. Each cell is one pack, so a back end can still move a lane by copying cells.
#pragma once

#include "stages/scratch.hpp"

namespace episweep::kernels {

// A number for each lane. It is used as a pack.
template <class N>
struct NumberCell : N {
  NumberCell() = default;
  NumberCell(const NumberCell&) = delete;
  EPISWEEP_INLINE NumberCell& operator=(const N& value) { return N::operator=(value), *this; }
  // NOLINTNEXTLINE(bugprone-unhandled-self-assignment)
  EPISWEEP_INLINE NumberCell& operator=(const NumberCell& other) { return N::operator=(other), *this; }

  // Returns the first lane's number, for when all lanes are known to agree.
  EPISWEEP_INLINE int whole() const { return static_cast<int>(this->values()[0]); }

#if defined(__CUDA_ARCH__)
 private:
  Array<N, tile_threads - 1> other_threads_;
#endif
};

// A truth value for each lane, which is kept as 1 or 0. Calling it gives the lanes in which it is true.
template <class N>
class FlagCell {
 public:
  EPISWEEP_INLINE void operator=(const MaskOf<N>& lanes) { cell_ = indicator(lanes); }
  EPISWEEP_INLINE void clear() { cell_ = 0; }
  EPISWEEP_INLINE MaskOf<N> operator()() const { return cell_ > 0; }

 private:
  NumberCell<N> cell_;
};

// An int, a bool or an enum that all lanes share. It must be small enough for float32 to hold.
template <class N, class T = int>
class SharedCell {
 public:
  EPISWEEP_INLINE void operator=(T value) { cell_ = static_cast<int>(value); }
  EPISWEEP_INLINE void operator+=(int amount) { cell_ += amount; }
  // NOLINTNEXTLINE(google-explicit-constructor)
  EPISWEEP_INLINE operator T() const { return static_cast<T>(cell_.whole()); }

 private:
  NumberCell<N> cell_;
};

template <template <class> class State>
inline constexpr int cells_of = sizeof(State<Pack<double>>) / sizeof(NumberCell<Pack<double>>);

// Returns the state that takes up the first cells_of<State> cells of this scratch.
template <template <class> class State, class N>
EPISWEEP_INLINE State<N>& state_in(Scratch<N> scratch) {
  static_assert(sizeof(State<N>) == sizeof(N) * cells_of<State> * Scratch<N>::stride);
  return *reinterpret_cast<State<N>*>(&scratch[0]);
}

}  // namespace episweep::kernels
