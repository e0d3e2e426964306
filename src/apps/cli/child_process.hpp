// Work in a process of its own, which reports back in messages. After a fault in a kernel, CUDA is of no more
// use to a process, so this is how `verify` goes on after one. The caller must not have used CUDA itself.
#pragma once

#include <functional>
#include <nlohmann/json.hpp>

namespace episweep::cli {

using SendMessage = std::function<void(const nlohmann::ordered_json&)>;

// Runs `work` there, and hands each message to `receive` here. Returns an empty text if the work ended by
// itself, and otherwise a clause on what ended it. It is ended if it is silent for `patience` seconds, or if
// this process is asked to stop.
std::string run_in_child(const std::function<void(const SendMessage&)>& work, const SendMessage& receive,
                         double patience);

}  // namespace episweep::cli
