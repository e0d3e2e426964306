// An open file whose every failure is thrown with its cause.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>

namespace episweep {

using Path = std::filesystem::path;

class File {
 public:
  // `flags` are open(2)'s. Messages call the file `name`, which for a temporary file is the one it will get.
  File(const Path& path, int flags, std::string name);
  // Opens a user's file, or throws InputError, prefixed with `where`.
  static File open_input(const Path& path, std::string_view where);
  ~File();
  File(File&& other) noexcept;
  File(const File&) = delete;
  File& operator=(const File&) = delete;

  int descriptor() const { return descriptor_; }
  std::uint64_t size() const;
  // Returns the number of bytes read, which is less than `bytes` only at the end of the file.
  std::size_t read_at(std::uint64_t offset, void* data, std::size_t bytes) const;
  std::string read_start(std::size_t most_bytes) const;
  void write_at(std::uint64_t offset, const void* data, std::size_t bytes) const;
  void reserve(std::uint64_t bytes) const;
  void sync() const;
  void sync_with_metadata() const;

 private:
  void check(bool succeeded, const char* action) const;

  int descriptor_;
  std::string name_;
};

// These are for the program's own files. The second fails if the file exists.
std::string read_whole_file(const Path& path);
void write_new_file(const Path& path, std::string_view bytes, std::string name);

}  // namespace episweep
