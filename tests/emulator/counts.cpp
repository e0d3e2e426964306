#include "counts.hpp"

#include <cxxabi.h>

#include <algorithm>
#include <fstream>
#include <mutex>
#include <set>
#include <unordered_map>

namespace emulator {
namespace {

const char* counts_file() { return std::getenv("EMULATOR_COUNTS"); }  // NOLINT(concurrency-mt-unsafe)

void add(Instructions& sum, const Instructions& each, uint64_t times = 1) {
  for (const auto kind : {&Instructions::all, &Instructions::float32, &Instructions::float64,
                          &Instructions::slow_float32, &Instructions::slow_float64})
    sum.*kind += times * each.*kind;
}

void add(Traffic& sum, const Traffic& more) { sum = {sum.bytes + more.bytes, sum.sectors + more.sectors}; }

std::ostream& operator<<(std::ostream& json, const Instructions& counts) {
  return json << R"({"all": )" << counts.all << R"(, "float32": )" << counts.float32 << R"(, "float64": )"
              << counts.float64 << R"(, "slow_float32": )" << counts.slow_float32 << R"(, "slow_float64": )"
              << counts.slow_float64 << "}";
}

// Kernels register before main, so this is made on first use, and it outlives the report.
std::set<std::string>& registered_kernels() {
  static auto* names = new std::set<std::string>;
  return *names;
}

struct Report {
  std::mutex mutex;
  std::map<std::string, KernelCounts> kernels;
  std::atomic<std::size_t> downloaded = 0;

  ~Report() {
    const char* file = std::getenv("EMULATOR_DOWNLOADS");  // NOLINT(concurrency-mt-unsafe)
    if (file != nullptr) std::ofstream(file) << downloaded;
    const char* idle = std::getenv("EMULATOR_IDLE_KERNELS");  // NOLINT(concurrency-mt-unsafe)
    if (idle != nullptr && !kernels.empty()) {
      std::ofstream list(idle);
      for (const std::string& name : registered_kernels())
        list << (kernels.contains(name) ? "" : name + "\n");
    }
    if (!is_counting()) return;
    std::ofstream json(counts_file());
    const char* separator = "{\n";
    for (const auto& [name, counts] : kernels) {
      json << std::exchange(separator, ",\n") << '"' << name << R"(": {"launches": )" << counts.launches
           << R"(, "run": )" << counts.run << R"(, "issued": )" << counts.issued << R"(, "longest_thread": )"
           << counts.longest_thread << R"(, "local_accesses": )" << counts.local_accesses;
      std::map<std::string, Traffic> by_kind{{"batch", {}}, {"tables", {}}, {"scratch", {}}};
      for (const auto& [copies, traffic] : counts.traffic)
        add(by_kind[copies->to_host ? "batch" : (copies->to_device ? "tables" : "scratch")], traffic);
      for (const auto& [kind, traffic] : by_kind)
        json << R"(, ")" << kind << R"(": {"bytes": )" << traffic.bytes << R"(, "sectors": )"
             << traffic.sectors << "}";
      json << "}";
    }
    json << (kernels.empty() ? "{}\n" : "\n}\n");
  }
} report;

}  // namespace

bool is_counting() { return counts_file() != nullptr; }

std::string readable_name(const Kernel& kernel) {
  const std::unique_ptr<char, Allocation::Free> whole(
      abi::__cxa_demangle(kernel.name, nullptr, nullptr, nullptr));
  std::string name = whole ? whole.get() : kernel.name;
  for (const std::string noise : {"episweep::kernels::", "void "}) {
    for (std::size_t at = name.find(noise); at != std::string::npos; at = name.find(noise))
      name.erase(at, noise.size());
  }
  return name.substr(0, name.find('('));
}

void KernelCounts::add_warp(const Kernel& kernel, std::span<const Thread> warp) {
  std::vector<Instructions> by_thread(warp.size());
  for (std::size_t block = 0; block < kernel.blocks.size(); ++block) {
    uint32_t most = 0;
    for (std::size_t lane = 0; lane < warp.size(); ++lane) {
      most = std::max(most, warp[lane].visits[block]);
      if (most > 0) add(by_thread[lane], kernel.blocks[block], warp[lane].visits[block]);
    }
    add(issued, kernel.blocks[block], most);
  }
  for (const Instructions& own : by_thread) {
    add(run, own);
    longest_thread = std::max(longest_thread, own.all);
  }

  std::unordered_map<uint64_t, std::vector<std::vector<const Access*>>> requests;  // by site and turn
  for (const Thread& thread : warp) {
    local_accesses += thread.local_accesses;
    std::unordered_map<uint64_t, std::size_t> turns;
    for (const Access& access : thread.accesses) {
      auto& at_site = requests[access.site];
      const std::size_t turn = turns[access.site]++;
      if (turn == at_site.size()) at_site.emplace_back();
      at_site[turn].push_back(&access);
    }
  }
  for (auto& [site, turns] : requests) {
    for (std::vector<const Access*>& request : turns) {
      std::sort(request.begin(), request.end(),
                [](const Access* a, const Access* b) { return a->address < b->address; });
      Traffic& own = traffic[request[0]->allocation->copies];
      uint64_t last = 0;
      for (const Access* access : request) {
        add(own, {access->address != last ? access->bytes : 0, access->address / 32 != last / 32 ? 1U : 0U});
        last = access->address;
      }
    }
  }
}

void register_for_counts(const Kernel& kernel) { registered_kernels().insert(readable_name(kernel)); }

void record_download(std::size_t bytes) { report.downloaded += bytes; }

void record_launch(const Kernel& kernel, const KernelCounts& counts) {
  const std::scoped_lock lock(report.mutex);
  KernelCounts& total = report.kernels[readable_name(kernel)];
  ++total.launches;
  add(total.run, counts.run);
  add(total.issued, counts.issued);
  total.longest_thread = std::max(total.longest_thread, counts.longest_thread);
  total.local_accesses += counts.local_accesses;
  for (const auto& [copies, traffic] : counts.traffic) add(total.traffic[copies], traffic);
}

}  // namespace emulator
