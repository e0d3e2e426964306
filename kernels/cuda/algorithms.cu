#include "cuda/algorithms.hpp"

#include <thrust/binary_search.h>
#include <thrust/copy.h>
#include <thrust/execution_policy.h>
#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/sort.h>

#include <algorithm>
#include <cmath>
#include <cuda/thrust_system.hpp>

#include "common/tallying.hpp"

namespace episweep::kernels {
namespace {

using Counter = thrust::counting_iterator<int>;

struct Borrower {
  using value_type = char;  // NOLINT(readability-identifier-naming): Thrust's name

  char* allocate(std::ptrdiff_t bytes) const { return reinterpret_cast<char*>(workspace->borrow(bytes)); }
  void deallocate(char* /*memory*/, std::size_t /*bytes*/) const { workspace->give_back(); }

  Workspace* workspace;
};

// Lists the numbers below `count` that pass the test, and returns how many there are.
template <class Test>
int list_if(Workspace& workspace, int count, int* listed, Test test) {
  Borrower borrower{&workspace};
  return static_cast<int>(
      thrust::copy_if(on_stream(workspace.stream(), borrower), Counter(0), Counter(count), listed, test) -
      listed);
}

template <class Order>
void sort_list(Workspace& workspace, int* listed, int count, Order comes_first) {
  Borrower borrower{&workspace};
  thrust::stable_sort(on_stream(workspace.stream(), borrower), listed, listed + count, comes_first);
}

struct IsSelected {
  EPISWEEP_INLINE bool operator()(int scenario) const { return batch.is_selected(scenario, selection); }

  BatchView batch;
  Selection selection;
};

struct HasMorePeriods {
  EPISWEEP_INLINE bool operator()(int a, int b) const { return batch.periods(a) > batch.periods(b); }

  BatchView batch;
};

struct IsBusy {
  EPISWEEP_INLINE bool operator()(int slot) const { return slots[slot].scenario >= 0; }

  const Slot* slots;
};

// Each outcome has two lists of extremes, its lowest draws and then its highest. A candidate for a list is
// numbered `list * draws + draw`, and only the batch's first so many draws are considered.
struct Candidates {
  EPISWEEP_INLINE const tally::Quantity& outcome_of(int list) const {
    return launch.plan->quantity(launch.quantity + list / 2);
  }
  EPISWEEP_INLINE tally::Extreme* entries_of(int list) const {
    return reinterpret_cast<tally::Extreme*>(launch.tally + outcome_of(list).tally_at +
                                             launch.plan->extremes_at(list % 2));
  }
  EPISWEEP_INLINE tally::Extreme as_extreme(int candidate) const {
    const int list = candidate / draws;
    const int draw = candidate % draws;
    return tally::as_extreme(tally::outcome_in(launch.batch, outcome_of(list), draw), list % 2,
                             launch.plan->first_draw + draw);
  }

  TallyLaunch launch;
  int draws;
};

// A draw stays in the running if it is at least as extreme as the last one on its list so far.
struct ReachesList : Candidates {
  EPISWEEP_INLINE bool operator()(int candidate) const {
    const tally::Extreme offered = as_extreme(candidate);
    return offered.key != 0 && !(offered < entries_of(candidate / draws)[launch.plan->extremes - 1]);
  }
};

// Orders the candidates by their lists, and within a list from the most extreme down.
struct RanksBefore : Candidates {
  EPISWEEP_INLINE bool operator()(int a, int b) const {
    return a / draws != b / draws ? a < b : as_extreme(b) < as_extreme(a);
  }
};

// Copies the leading candidates of each list into it, with one call for each entry of each list.
struct FillEntry : Candidates {
  EPISWEEP_INLINE void operator()(int entry) const {
    const int list = entry / launch.plan->extremes;
    const int rank = entry % launch.plan->extremes;
    const auto place = thrust::lower_bound(thrust::seq, ranked, ranked + count, list * draws) - ranked + rank;
    if (place < count && ranked[place] / draws == list) entries_of(list)[rank] = as_extreme(ranked[place]);
  }

  const int* ranked;
  int count;
};

}  // namespace

int list_scenarios(Workspace& workspace, const BatchView& batch, Selection selection, int* listed) {
  return list_if(workspace, batch.count, listed, IsSelected{batch, selection});
}

void sort_by_periods(Workspace& workspace, const BatchView& batch, int* listed, int count) {
  sort_list(workspace, listed, count, HasMorePeriods{batch});
}

int list_busy_slots(Workspace& workspace, const Slot* slots, int count, int* listed) {
  return list_if(workspace, count, listed, IsBusy{slots});
}

// Sorting all n draws would cost as much as solving them. So the k extremes of the first sqrt(n k) draws set
// a bar, which about as many of all n draws reach, and only those are sorted.
void find_extremes(Workspace& workspace, const TallyLaunch& launch, int outcomes, int extremes,
                   int* candidates) {
  const int all = launch.batch.count;
  const int lists = 2 * outcomes;
  Borrower borrower{&workspace};
  for (const int draws : {std::min(all, static_cast<int>(std::sqrt(1.0 * all * extremes))), all}) {
    const Candidates among{launch, draws};
    const int count = list_if(workspace, lists * draws, candidates, ReachesList{among});
    sort_list(workspace, candidates, count, RanksBefore{among});
    thrust::for_each_n(on_stream(workspace.stream(), borrower), Counter(0), lists * extremes,
                       FillEntry{among, candidates, count});
  }
}

}  // namespace episweep::kernels
