// Preloaded into episweep by the tests, to make its disk fail or to watch it. The environment sets the scene:
//
//   FAULT_FULL_AFTER   bytes that can be written before the disk is full
//   FAULT_NO_RESERVE   if set, reserving space fails
//   FAULT_SYNC_AFTER   syncs that succeed before an I/O error
//   FAULT_WRITE_DELAY  microseconds that each write takes
//   FAULT_KILL_AT      the write, sync or rename, from 0, that SIGKILL interrupts
//   FAULT_TRACE        if set, each write, sync and rename is logged to standard error
#include <dlfcn.h>
#include <sys/stat.h>
#include <sys/types.h>

#include <atomic>
#include <cerrno>
#include <chrono>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <thread>

namespace {

long setting(const char* name) {
  const char* text = std::getenv(name);  // NOLINT(concurrency-mt-unsafe)
  return text == nullptr ? -1 : std::strtol(text, nullptr, 10);
}

template <class Function>
Function* original(const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

int fail_with(int error) {
  errno = error;
  return -1;
}

bool is_fatal() {
  static std::atomic<long> events = 0;
  return events++ == setting("FAULT_KILL_AT");
}

void trace(const char* event) {
  if (is_fatal()) static_cast<void>(std::raise(SIGKILL));
  if (setting("FAULT_TRACE") >= 0) static_cast<void>(std::fprintf(stderr, "trace %s\n", event));
}

int sync_as(const char* name, int file) {
  static std::atomic<long> syncs = 0;
  const long limit = setting("FAULT_SYNC_AFTER");
  if (limit >= 0 && ++syncs > limit) return fail_with(EIO);
  struct stat status {};
  trace(fstat(file, &status) == 0 && S_ISDIR(status.st_mode) ? "sync-folder" : "sync");
  return original<int(int)>(name)(file);
}

}  // namespace

extern "C" ssize_t pwrite(int file, const void* data, size_t bytes, off_t offset) {
  static std::atomic<long> written = 0;
  const long limit = setting("FAULT_FULL_AFTER");
  if (limit >= 0 && (written += static_cast<long>(bytes)) > limit) return fail_with(ENOSPC);
  std::this_thread::sleep_for(std::chrono::microseconds(setting("FAULT_WRITE_DELAY")));
  const bool fatal = is_fatal();
  const ssize_t result = original<decltype(pwrite)>("pwrite")(file, data, fatal ? bytes / 2 : bytes, offset);
  if (fatal) static_cast<void>(std::raise(SIGKILL));
  if (setting("FAULT_TRACE") >= 0)
    static_cast<void>(std::fprintf(stderr, "trace write %ld %zu\n", offset, bytes));
  return result;
}

extern "C" int fallocate(int file, int mode, off_t offset, off_t bytes) {
  return setting("FAULT_NO_RESERVE") >= 0
             ? fail_with(ENOSPC)
             : original<decltype(fallocate)>("fallocate")(file, mode, offset, bytes);
}

extern "C" int fdatasync(int file) { return sync_as("fdatasync", file); }
extern "C" int fsync(int file) { return sync_as("fsync", file); }

extern "C" int rename(const char* from, const char* to) noexcept {
  trace("rename");
  return original<int(const char*, const char*)>("rename")(from, to);
}
