// Messages between ranks, from any thread. Waiting sleeps, since MPI's own would spin on a core that is
// solving.
#pragma once

#include <atomic>
#include <cstring>
#include <mutex>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

namespace episweep {

// Plain bytes: the ranks run the same program on the same kind of machine.
class Message {
 public:
  template <class T>
  Message& put(const T& value) {
    return put_bytes(&value, sizeof(T));
  }
  template <class List>
  Message& put_list(const List& list) {
    return put(list.size()).put_bytes(list.data(), list.size() * sizeof(list[0]));
  }

  template <class T>
  T take() {
    T value;
    take_bytes(&value, sizeof(T));
    return value;
  }
  template <class List>
  void take_list(List& list) {
    list.resize(take<std::size_t>());
    take_bytes(list.data(), list.size() * sizeof(list[0]));
  }

  // Into memory of the size that was put.
  void take_exactly(std::span<std::byte> memory) {
    if (take<std::size_t>() != memory.size()) refuse_malformed();
    take_bytes(memory.data(), memory.size());
  }

  std::vector<char> bytes;

 private:
  [[noreturn]] static void refuse_malformed() {
    throw std::runtime_error("a message between ranks is malformed; do they all run the same episweep?");
  }
  Message& put_bytes(const void* data, std::size_t size) {
    bytes.insert(bytes.end(), static_cast<const char*>(data), static_cast<const char*>(data) + size);
    return *this;
  }
  void take_bytes(void* data, std::size_t size) {
    if (size > bytes.size() - taken_) refuse_malformed();
    if (size > 0) std::memcpy(data, bytes.data() + taken_, size);
    taken_ += size;
  }

  std::size_t taken_ = 0;
};

struct Channel {
  int rank;
  int tag;
};

class MpiLink {
 public:
  MpiLink();
  ~MpiLink();
  MpiLink(const MpiLink&) = delete;
  MpiLink& operator=(const MpiLink&) = delete;

  int rank() const { return rank_; }
  int size() const { return size_; }
  // Among the ranks on this machine.
  int local_rank() const { return local_rank_; }
  int local_size() const { return local_size_; }
  static std::string library();

  // Every rank must call it, before any other thread uses the link.
  static bool all_agree_on(const std::string& text);

  // False if `stop` was set and the other rank, perhaps dead, did not answer soon. The link is then broken
  // for good: MPI is not called again, and mpirun ends the other ranks when this one exits.
  bool send(const Channel& to, const Message& message, const std::atomic<bool>& stop);
  bool receive(const Channel& from, Message& message, const std::atomic<bool>& stop);

 private:
  template <class Poll>
  bool wait_until(const std::atomic<bool>& stop, Poll poll);

  int rank_ = 0;
  int size_ = 1;
  int local_rank_ = 0;
  int local_size_ = 1;
  std::mutex mutex_;
  bool broken_ = false;
};

}  // namespace episweep
