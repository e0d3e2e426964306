// A search is written as plain code that waits for its trials. As a coroutine it can be set aside meanwhile,
// so that many searches' trials fill one batch.
#pragma once

#include <coroutine>
#include <exception>
#include <optional>
#include <utility>

namespace episweep {

// NOLINTBEGIN(readability-identifier-naming, readability-convert-member-functions-to-static): the language's
// own names, which it calls on an object

// It starts at once, and runs until it waits. What it takes by reference must outlive it.
template <class T>
class [[nodiscard]] Coroutine {
 public:
  struct promise_type {
    struct Return : std::suspend_always {
      std::coroutine_handle<> await_suspend(std::coroutine_handle<promise_type> handle) noexcept {
        return handle.promise().caller;
      }
    };

    Coroutine get_return_object() { return Coroutine(*this); }
    std::suspend_never initial_suspend() { return {}; }
    Return final_suspend() noexcept { return {}; }
    void return_value(T result) { value = std::move(result); }
    void unhandled_exception() { failure = std::current_exception(); }

    std::optional<T> value;
    std::exception_ptr failure;
    std::coroutine_handle<> caller = std::noop_coroutine();
  };

  Coroutine(Coroutine&& other) noexcept : handle_(std::exchange(other.handle_, {})) {}
  ~Coroutine() {
    if (handle_) handle_.destroy();
  }

  bool is_done() const { return handle_.done(); }
  T result() {
    if (handle_.promise().failure) std::rethrow_exception(handle_.promise().failure);
    return std::move(*handle_.promise().value);
  }

  bool await_ready() const { return is_done(); }
  void await_suspend(std::coroutine_handle<> caller) { handle_.promise().caller = caller; }
  T await_resume() { return result(); }

 private:
  explicit Coroutine(promise_type& promise)
      : handle_(std::coroutine_handle<promise_type>::from_promise(promise)) {}

  std::coroutine_handle<promise_type> handle_;
};

// NOLINTEND(readability-identifier-naming, readability-convert-member-functions-to-static)

}  // namespace episweep
