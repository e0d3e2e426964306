// What translated PTX is written in: a thread, and the instructions that are no C++ operator.
#pragma once

#include <bit>
#include <cmath>
#include <coroutine>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <span>
#include <utility>
#include <variant>
#include <vector>

namespace emulator {

enum class Space { generic, global, local, shared, param };
enum class Use { ld, st, atom };

class Launch;
struct Allocation;

struct Access {
  uint64_t site;  // the instruction, and the calls that led to it
  uint64_t address;
  unsigned bytes;
  Allocation* allocation;
};

// A thread's part in an exchange within its warp, at which it is suspended.
struct Shuffle {
  enum Mode { up, down, bfly, idx };
  unsigned site = 0;  // the instruction; 0 if it is at none
  uint32_t members = 0;
  uint32_t given = 0;
  unsigned source = 0;  // the lane
  bool is_in_range = false;
  uint32_t taken = 0;
};

struct Thread {
  Launch* launch = nullptr;
  unsigned block = 0;
  unsigned index = 0;
  uint32_t ticket = 0;         // its own until the next barrier
  uint32_t* visits = nullptr;  // by basic block
  uint64_t callers = 0;
  uint64_t local_accesses = 0;
  std::vector<std::span<std::byte>> frames;  // its local memory
  std::vector<Access> accesses;              // to global memory, if they are being counted

  Shuffle shuffle = {};
  uint64_t carry = 0;

  // The operands are those of shfl.sync.
  void begin_shuffle(Shuffle::Mode mode, uint32_t value, uint32_t by, uint32_t limits, uint32_t members,
                     unsigned site);
  // Where the access goes on the host. Throws a Fault if it is out of bounds, misaligned, or part of a race.
  void* reach(Space space, Use use, uint64_t address, unsigned bytes, unsigned site);
  // For an access whose value is not used. Throws a Fault if it is out of bounds.
  void require_global(uint64_t address, unsigned bytes);
};

class Frame {
 public:
  Frame(Thread& thread, std::span<std::byte> memory);
  ~Frame() { thread_.frames.pop_back(); }
  Frame(const Frame&) = delete;
  Frame& operator=(const Frame&) = delete;

 private:
  Thread& thread_;
};

class Call {
 public:
  Call(Thread& thread, unsigned site)
      : thread_(thread), before_(std::exchange(thread.callers, (thread.callers + site) * 1'000'003)) {}
  ~Call() { thread_.callers = before_; }
  Call(const Call&) = delete;
  Call& operator=(const Call&) = delete;

 private:
  Thread& thread_;
  uint64_t before_;
};

// A thread of a kernel with barriers or shuffles, at each of which it is suspended.
struct Coroutine {
  struct promise_type {  // NOLINT(readability-identifier-naming)
    Coroutine get_return_object() { return {std::coroutine_handle<promise_type>::from_promise(*this)}; }
    static std::suspend_always initial_suspend() { return {}; }
    static std::suspend_always final_suspend() noexcept { return {}; }
    static void return_void() {}
    static void unhandled_exception() { throw; }
  };
  std::coroutine_handle<> handle;
};

// The slow ones are divisions, roots and exponentials, and are among the floats.
struct Instructions {
  uint64_t all = 0;
  uint64_t float32 = 0;
  uint64_t float64 = 0;
  uint64_t slow_float32 = 0;
  uint64_t slow_float64 = 0;
};

struct Kernel {
  const char* name;
  std::variant<void (*)(Thread&, std::byte*), Coroutine (*)(Thread&, std::byte*)> run;
  std::size_t argument_bytes;
  std::size_t shared_bytes;
  std::span<const Instructions> blocks;
  std::span<const std::span<const std::byte>> tables;  // of constants, in its module
};

bool add_kernel(const Kernel& kernel);

// How many times their documented error the .approx instructions are off by.
double approximation_scale();

#define EMULATOR_INLINE __attribute__((always_inline)) inline

template <class To, class From>
EMULATOR_INLINE To bits_as(From from) {
  return __builtin_bit_cast(To, from);
}

// For floats, a number wins over NaN.
template <class T>
EMULATOR_INLINE T min_(T a, T b) {
  return a < b || b != b ? a : b;  // NOLINT(misc-redundant-expression)
}
template <class T>
EMULATOR_INLINE T max_(T a, T b) {
  return a > b || b != b ? a : b;  // NOLINT(misc-redundant-expression)
}

template <class T>
T not_(T a) {
  return std::is_same_v<T, bool> ? !a : static_cast<T>(~uint64_t{0} ^ a);
}

// A shift past the width is a shift by the width.
template <class T>
T shl_(T a, uint32_t by) {
  return by < 8 * sizeof(T) ? static_cast<T>(a << by) : 0;
}
template <class T>
T shr_(T a, uint32_t by) {
  return by < 8 * sizeof(T) ? a >> by : a >> (8 * sizeof(T) - 1) >> 1;
}

template <class T>
auto wide_product(T a, T b) {
  return static_cast<std::conditional_t<std::is_signed_v<T>, int64_t, uint64_t>>(a) * b;
}
template <class T>
T high_product(T a, T b) {
  return static_cast<T>(static_cast<std::conditional_t<std::is_signed_v<T>, __int128, unsigned __int128>>(a) *
                            b >>
                        (8 * sizeof(T)));
}

template <class T>
T insert_bits(T field, T into, T position, T length) {
  const T mask = shl_<T>(shl_<T>(1, length & 0xFF) - 1, position & 0xFF);
  return (into & ~mask) | (shl_(field, position & 0xFF) & mask);
}

template <class Whole, class T>
Whole saturate(T value) {
  using Limits = std::numeric_limits<Whole>;
  if (std::isnan(value)) return 0;
  if (value >= static_cast<T>(Limits::max())) return Limits::max();
  return value <= static_cast<T>(Limits::min()) ? Limits::min() : static_cast<Whole>(value);
}

inline float fma_down(float a, float b, float c) {
  const long double exact = static_cast<long double>(a) * b + c;
  const auto nearest = static_cast<float>(exact);
  return nearest > exact ? std::nextafter(nearest, -HUGE_VALF) : nearest;
}

// Off by up to two units in the last place, and by the same every time for the same value.
template <class T>
T approximate(T exact) {
  static const double scale = approximation_scale() * std::numeric_limits<T>::epsilon();
  const uint64_t hash = std::bit_cast<uint64_t>(static_cast<double>(exact)) * 0x9E3779B97F4A7C15;
  return static_cast<T>(exact * (1 + scale * (static_cast<int>((hash >> 40U) % 3) - 1)));
}

// It reads and writes only the upper 32 bits.
inline double rough_reciprocal(double a) {
  const auto upper = [](double x) { return std::bit_cast<double>(std::bit_cast<uint64_t>(x) >> 32U << 32U); };
  return upper(1 / upper(a));
}

}  // namespace emulator
