#include "backend/pack_runner.hpp"

#include <algorithm>
#include <map>
#include <utility>

namespace episweep {

int PackRunner::find_empty_pack() {
  const auto is_free = [](const Seat& seat) { return seat.scenario < 0; };
  int pack = 0;
  while (pack * lanes_ < std::ssize(seats_) && !std::ranges::all_of(seats_of(pack), is_free)) ++pack;
  seats_.resize(std::max<std::size_t>(seats_.size(), static_cast<std::size_t>(pack + 1) * lanes_));
  if (pack == std::ssize(scratches_)) scratches_.emplace_back();
  return pack;
}

void PackRunner::copy_lane(int from, int to) {
  with_type(is_single_ ? Storage::float32 : Storage::float64, [&]<class T>(T /*type*/) {
    const T* source = reinterpret_cast<T*>(scratch_of(from / lanes_)) + from % lanes_;
    T* target = reinterpret_cast<T*>(scratch_of(to / lanes_)) + to % lanes_;
    for (std::size_t cell = 0, end = scratch_bytes_ / sizeof(T); cell < end; cell += lanes_)
      target[cell] = source[cell];
  });
}

void PackRunner::move_lane(int from, int to) {
  copy_lane(from, to);
  seats_[to] = std::exchange(seats_[from], {});
}

// Moves lanes in that phase into the pack that already has most of them, and returns that pack.
int PackRunner::gather(int phase) {
  const auto belongs = [phase](const Seat& seat) { return seat.scenario >= 0 && seat.phase == phase; };
  int pack = 0;
  for (int other = 1; other * lanes_ < std::ssize(seats_); ++other) {
    if (std::ranges::count_if(seats_of(other), belongs) > std::ranges::count_if(seats_of(pack), belongs))
      pack = other;
  }
  const auto find_elsewhere = [&](auto is_wanted) {
    for (int seat = 0; seat < std::ssize(seats_); ++seat) {
      if (seat / lanes_ != pack && is_wanted(seats_[seat])) return seat;
    }
    return -1;
  };
  for (int seat = pack * lanes_; seat < (pack + 1) * lanes_; ++seat) {
    if (belongs(seats_[seat])) continue;
    if (seats_[seat].scenario >= 0) {
      const int free = find_elsewhere([](const Seat& seat) { return seat.scenario < 0; });
      move_lane(seat, free >= 0 ? free : find_empty_pack() * lanes_);
    }
    if (const int other = find_elsewhere(belongs); other >= 0) move_lane(other, seat);
  }
  return pack;
}

std::optional<int> PackRunner::phase_to_gather(bool has_new_scenarios) const {
  constexpr std::size_t most_waiting_bytes = 500'000'000;
  std::map<int, int> waiting;  // by phase
  std::size_t waiting_bytes = 0;
  for (const Seat& seat : seats_) {
    if (seat.scenario >= 0) ++waiting[seat.phase], waiting_bytes += scratch_bytes_ / lanes_;
  }
  if (waiting.empty()) return std::nullopt;
  const auto most = std::ranges::max_element(waiting, {}, [](const auto& entry) { return entry.second; });
  if (most->second < lanes_ && has_new_scenarios && waiting_bytes < most_waiting_bytes) return std::nullopt;
  return most->first;
}

std::vector<int> PackRunner::fill_spare_lanes(int pack, int count) {
  const std::span<Seat> seats = seats_of(pack);
  const auto taken = static_cast<int>(
      std::ranges::find_if(seats, [](const Seat& seat) { return seat.scenario >= 0; }) - seats.begin());
  std::vector<int> listed(lanes_);
  for (int lane = 0; lane < count; ++lane) {
    if (seats[lane].scenario < 0) copy_lane(pack * lanes_ + taken, pack * lanes_ + lane);
    listed[lane] = seats[seats[lane].scenario < 0 ? taken : lane].scenario;
  }
  return listed;
}

void PackRunner::run(const kernels::CpuStage& stage, std::size_t scratch_bytes,
                     const kernels::BatchView& view, std::span<const int> scenarios,
                     const std::atomic<bool>& stop, const std::function<void(double)>& on_work) {
  constexpr int allowance = 20'000'000;  // a stop is seen within a tenth of a second or so
  lanes_ = stage.lanes;
  is_single_ = stage.is_single;
  scratch_bytes_ = scratch_bytes;
  seats_.clear();
  std::vector<int> phases(lanes_);
  while (!stop) {
    const std::optional<int> phase = phase_to_gather(!scenarios.empty());
    if (!phase && scenarios.empty()) return;
    const int pack = phase ? gather(*phase) : find_empty_pack();
    const std::span<Seat> seats = seats_of(pack);
    int count = lanes_;
    if (!phase) {
      count = std::min(lanes_, static_cast<int>(scenarios.size()));
      for (int lane = 0; lane < count; ++lane) seats[lane].scenario = scenarios[lane];
      scenarios = scenarios.subspan(count);
    }
    const std::vector<int> listed = fill_spare_lanes(pack, count);
    bool has_more = true;
    phases[0] = -1;
    for (int round = phase ? 1 : 0; has_more && phases[0] < 0 && !stop; ++round) {
      has_more =
          stage.advance(view, listed.data(), count, scratch_of(pack), {round, allowance, phases.data()});
      if (has_more && phases[0] < 0)
        on_work(static_cast<double>(allowance) *
                static_cast<double>(
                    std::ranges::count_if(seats, [](const Seat& seat) { return seat.scenario >= 0; })));
    }
    for (int lane = 0; lane < lanes_; ++lane)
      seats[lane] = {has_more ? seats[lane].scenario : -1, phases[lane]};
  }
}

}  // namespace episweep
