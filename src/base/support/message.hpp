// Values on their way to another process.
#pragma once

#include <cstring>
#include <span>
#include <stdexcept>
#include <vector>

namespace episweep {

// A message is plain bytes, since the ranks run the same program on the same kind of machine.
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

  // The memory must have the size of the list that was put.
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

}  // namespace episweep
