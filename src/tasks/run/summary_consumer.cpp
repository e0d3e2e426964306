#include "run/summary_consumer.hpp"

#include "backend/processor.hpp"
#include "cube/older_cubes.hpp"
#include "run/first_draws.hpp"
#include "run/reuse.hpp"
#include "summary/summary_file.hpp"
#include "support/error.hpp"
#include "sweep/saved_sweep.hpp"

namespace episweep {
namespace {

// The draws from `first` on are divided among the shards, in whole groups. The first shard has those before.
std::pair<std::uint64_t, std::uint64_t> share_of(const Layout& layout, const TallyPlan& plan,
                                                 std::uint64_t first) {
  const Shard shard = layout.summary_shard().value_or(Shard{0, 1});
  const auto group = static_cast<std::uint64_t>(plan.plan().group());
  const std::uint64_t groups = (plan.draws() - first) / group;
  return {shard.index == 0 ? 0 : first + group * shard.start(groups),
          first + group * Shard{shard.index + 1, shard.count}.start(groups)};
}

std::string why_it_cannot_grow(const CubeReader& old, const Sweep& sweep, const Layout& layout) {
  const Layout& saved = old.layout();
  if (!saved.is_summary()) return "is no summary";
  if (std::string why = why_results_do_not_apply(saved, layout); !why.empty()) return why;
  if (saved.summary_shard()) return "is one shard";
  if (layout.get(attribute::sample_method) == "lhs")
    return "has an lhs sample, whose draws change with their count";
  if (saved.get(attribute::summary_draws) > layout.get(attribute::summary_draws)) return "has more draws";
  if (!differs_only_in(
          saved, sweep,
          {"sample.count", "summary.quantiles", "summary.keep", "summary.drop_unsolved", "output.compress"}))
    return "is of a sweep that differs in more than its count, or read other files";
  const TallyPlan before(saved);
  const TallyPlan now(layout);
  if (before.cells() != now.cells()) return "has another grid";
  if (!std::ranges::equal(before.variables(), now.variables(), {}, &Variable::name, &Variable::name) ||
      !std::ranges::equal(before.variables(), now.variables(), {}, &Variable::definition,
                          &Variable::definition))
    return "has other outcomes";
  return before.draws_for_rules() == now.draws_for_rules() ? "" : "has too few draws to give the bins";
}

}  // namespace

double tally_bytes(const Layout& layout) {
  const TallyPlan plan(layout);
  return static_cast<double>(plan.cells()) * static_cast<double>(plan.saved_words() * sizeof(Word));
}

void require_room_for_tallies(const Layout& layout) {
  constexpr double most_for_a_cell = 1e9;  // what one message between ranks can hold
  const TallyPlan plan(layout);
  const auto each = static_cast<double>(plan.saved_words() * sizeof(Word));
  const double needed = tally_bytes(layout) + 3 * each * core_count();
  const double memory = memory_bytes();
  if (each > most_for_a_cell || needed > 0.8 * memory)
    refuse("[summary]",
           "its tallies take {} for each of {}, and {} in all. The limits are {} for each, and this "
           "machine's {} of "
           "memory. List fewer outcomes or paths under [output], or use a smaller grid",
           format_bytes(each), count_of(plan.cells(), "cell"), format_bytes(needed),
           format_bytes(most_for_a_cell), format_bytes(memory));
}

std::uint64_t count_scenarios(const Layout& layout) {
  if (!layout.is_summary()) return layout.size();
  const TallyPlan plan(layout);
  const auto [begin, end] = share_of(layout, plan, plan.draws_for_rules());
  return plan.cells() * (end - begin);
}

std::vector<Wanted> wanted_for_tally(const TallyPlan& plan, const Declaration& declared) {
  std::vector<Wanted> wanted{{kernels::common_column::doubts, declared.doubt_storage(), false, true}};
  for (const Variable* variable : plan.variables())
    wanted.push_back({variable->source, variable->storage, variable->is_path(), true});
  return wanted;
}

Problem with_tally(Problem problem, const TallyPlan& plan) {
  problem.shape.group = plan.plan().group();
  problem.widths.rules = plan.rule_words() * sizeof(Word);
  problem.widths.tally = plan.tally_words() * sizeof(Word);
  return problem;
}

SummaryConsumer::SummaryConsumer(const CubeRun& run) : run_(run), plan_(layout_), cells_(plan_.cells()) {
  if (run.resumed) cells_ = read_tallies(CubeReader(run.output.name()), plan_);
  if (!run.options.reuse.empty()) grow(CubeReader(run.options.reuse));
  pending_at_start_ = solves_left();
}

void SummaryConsumer::take_share(CellTally& cell, std::uint64_t first_to_share) const {
  std::tie(cell.begin, cell.end) = share_of(layout_, plan_, first_to_share);
  cell.next = std::max(cell.begin, first_to_share);
  if (cell.begin > 0) std::ranges::fill(cell.words, 0);
}

void SummaryConsumer::grow(const CubeReader& old) {
  std::string why = why_it_cannot_grow(old, run_.sweep, layout_);
  std::vector<CellTally> cells = why.empty() ? read_tallies(old, plan_) : std::vector<CellTally>();
  if (!std::ranges::all_of(cells, update_earlier_rules))
    why = "has sums that an earlier release may have rounded away";
  if (!why.empty())
    return note(run_.options.execution,
                fmt::format("{} {}, so at most its stored draws are reused", old.name(), why));
  for (std::size_t index = 0; index < cells.size(); ++index) {
    if (cells_[index].has_begun() || !cells[index].has_begun()) continue;
    CellTally& cell = cells_[index] = std::move(cells[index]);
    take_share(cell, cell.next);
    reused_ += cell.next - cell.begin;
    is_saved_ = false;
  }
}

std::uint64_t SummaryConsumer::solves_left() const {
  const auto [begin, end] = share_of(layout_, plan_, plan_.draws_for_rules());
  std::uint64_t pending = 0;
  for (const CellTally& cell : cells_) pending += cell.has_begun() ? cell.end - cell.next : end - begin;
  return pending;
}

std::uint64_t SummaryConsumer::count_done() const {
  return count_scenarios(layout_) - std::min(count_scenarios(layout_), solves_left());
}

// The workers wait only while the figures are written, and not for the copy or the disk.
void SummaryConsumer::save() {
  const Stopwatch watch;
  draft_copy(run_.output);
  {
    const auto lock = progress_ ? progress_->hold() : std::unique_lock<std::mutex>();
    write_tallies(run_.output, layout_, plan_, cells_);
  }
  run_.output.publish();
  saving_seconds_ = watch.seconds();
  since_saving_.restart();
}

bool SummaryConsumer::tick(std::uint64_t done) {
  constexpr double most_share_of_time = 0.01;
  const auto& on_progress = run_.options.execution.on_progress;
  const std::uint64_t total = std::max({count_scenarios(layout_), done, std::uint64_t{1}});
  if (on_progress && !on_progress({done, total})) return false;
  if (since_saving_.seconds() > std::max(1.0, saving_seconds_ / most_share_of_time)) save();
  return true;
}

bool SummaryConsumer::begin_cells(Engine& engine, const Design& by_cells) {
  const bool are_kept = run_.sweep.design.sample_count() >= plan_.draws_for_rules();
  const CubeReader cube(run_.output.path());
  FirstDraws first(layout_, plan_, plan_.draws_for_rules());
  const auto goes_on = [this, done = count_done()] { return tick(done); };
  for (std::size_t index = 0; index < cells_.size(); ++index) {
    if (cells_[index].has_begun()) continue;
    if (are_kept) first.read(cube, index);
    if (!goes_on() || (!are_kept && !first.solve(engine, run_.problem, by_cells, index, goes_on)))
      return false;
    take_share(cells_[index] = first.begin_cell(plan_.draws_for_rules()), plan_.draws_for_rules());
    is_saved_ = false;
  }
  return true;
}

bool SummaryConsumer::take_batches(Engine& engine) {
  const Problem problem =
      with_tally(run_.setup.problem(wanted_for_tally(plan_, run_.sweep.declaration())), plan_);
  const Design by_cells = run_.sweep.design.by_cells();
  since_saving_.restart();
  if (!begin_cells(engine, by_cells)) return false;
  if (solves_left() == 0) return true;
  progress_.emplace(plan_, cells_);
  is_saved_ = false;
  const Job job{.total = solves_left(),
                .claim = [this](std::uint64_t most) { return progress_->claim(most); },
                .consume = [this](const Batch& batch) { consume(batch); },
                .tick = [this, before = count_done()](std::uint64_t done) { return tick(before + done); },
                .complete = [this](const Batch& batch) { progress_->give_rules(batch); }};
  return engine.run(problem, by_cells, job);
}

void SummaryConsumer::finish(RunReport& report) {
  if (!is_saved_) save();
  report.solved_now = reused_ + pending_at_start_ - solves_left();
  report.reused = std::max(report.reused, reused_);
}

}  // namespace episweep
