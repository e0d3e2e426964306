#include "bench/load_meter.hpp"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <ctime>
#include <fstream>
#include <sstream>

namespace episweep {
namespace {

double process_cpu_seconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

// Each core has a line "cpuN user nice system idle iowait irq softirq steal ..." in clock ticks.
double busy_seconds_of_allowed_cores() {
  cpu_set_t allowed;
  sched_getaffinity(0, sizeof(allowed), &allowed);
  std::ifstream stat("/proc/stat");
  double ticks = 0;
  for (std::string line; std::getline(stat, line) && line.starts_with("cpu");) {
    std::istringstream fields(line.substr(3));
    int core = 0;
    if (line[3] == ' ' || !(fields >> core) || !CPU_ISSET(core, &allowed)) continue;
    double count = 0;
    for (int field = 0; field < 8 && fields >> count; ++field) ticks += field == 3 || field == 4 ? 0 : count;
  }
  return ticks / static_cast<double>(sysconf(_SC_CLK_TCK));
}

}  // namespace

LoadMeter::LoadMeter()
    : process_at_start_(process_cpu_seconds()), all_at_start_(busy_seconds_of_allowed_cores()) {}

Load LoadMeter::read() const {
  const double seconds = watch_.seconds();
  const double used = process_cpu_seconds() - process_at_start_;
  return {seconds, used, std::max(0.0, busy_seconds_of_allowed_cores() - all_at_start_ - used)};
}

}  // namespace episweep
