#include "run/reuse.hpp"

#include "cube/older_cubes.hpp"
#include "support/error.hpp"

namespace episweep {

std::string why_results_do_not_apply(const Layout& old, const Layout& layout) {
  if (may_have_misread_model(old)) return "was solved by a release that could misread a .mod file";
  if (old.get(attribute::longest_horizon) == layout.get(attribute::longest_horizon)) return {};
  return old.has(attribute::longest_horizon) ? "has scenarios that may be solved past this sweep's horizon"
                                             : "has a fixed horizon, and this sweep gives none";
}

Reuse::Reuse(const Path& old_cube, const Sweep& sweep, const Setup& setup, const Layout& layout)
    : cube_(old_cube), layout_(layout) {
  const Layout& old = cube_.layout();
  for (const attribute::Text key : {attribute::model, attribute::precision}) {
    if (old.get(key) != layout.get(key))
      refuse("--reuse",
             "the {} of {} is {}, and this sweep's is {}, so its results do not apply. Leave --reuse out",
             key.name, quote(cube_.name()), old.get(key), layout.get(key));
  }
  // The usual tolerance may have been looser in an earlier release, and that is no obstacle.
  if (old.get(attribute::tolerance) > layout.get(attribute::tolerance) &&
      (sweep.tolerance || saved_document(old).find("tolerance") != nullptr))
    refuse("--reuse",
           "{} was solved to a tolerance of {:g}, and this sweep asks for {:g}, so its results do not apply. "
           "Leave --reuse out",
           quote(cube_.name()), old.get(attribute::tolerance), layout.get(attribute::tolerance));
  why_not_ = why_results_do_not_apply(old, layout);
  if (!why_not_.empty()) return;
  if (old.get(attribute::model_digest) != layout.get(attribute::model_digest))
    refuse("--reuse",
           "{} is of another model: its file, [macros], [exogenous] or [optimise] differs. Leave --reuse out",
           quote(cube_.name()));
  for (const Variable& variable : layout.variables) {
    // The solver completes the other inputs of any scenario.
    if (variable.source < 0 ||
        (variable.role == "input" && !contains(setup.workload().solved_for, variable.name)))
      continue;
    const Variable* saved = old.find(variable.name);
    if (saved != nullptr && saved->storage == variable.storage && saved->definition == variable.definition) {
      copied_.push_back(&variable);
    } else {
      lacking_.push_back(variable.name);
    }
  }
  if (lacking_.empty()) matcher_.emplace(cube_, mutex_, sweep, setup);
}

std::optional<std::string> Reuse::remark(const std::string& backend) const {
  const Layout& old = cube_.layout();
  if (!why_not_.empty())
    return fmt::format("{} {}, so every scenario is solved again", cube_.name(), why_not_);
  if (!lacking_.empty())
    return fmt::format(
        "{} lacks {}, or has another formula or precision for it, so every scenario is solved again",
        cube_.name(), join(lacking_));
  if ((backend.empty() || old.get(attribute::backend) == backend) &&
      old.get(attribute::episweep_commit) == layout_.get(attribute::episweep_commit))
    return std::nullopt;
  return fmt::format(
      "{} was solved by episweep {} ({}) on {}; what is reused agrees with a fresh run within the tolerance, "
      "not bit for bit",
      cube_.name(), old.get(attribute::episweep_version), old.get(attribute::episweep_commit),
      old.get(attribute::backend));
}

void Reuse::mark_reused(const Batch& batch) {
  if (!matcher_) return;
  Matches matches = matcher_->find(batch.first(), batch.count());
  for (const int place : matches.places) batch.set(kernels::common_column::reused, place, 1);
  const std::scoped_lock lock(mutex_);
  matches_[batch.first()] = std::move(matches);
}

void Reuse::copy_into(const Batch& batch) {
  if (!matcher_) return;
  const std::scoped_lock lock(mutex_);
  const Matches matches = std::move(matches_.extract(batch.first()).mapped());
  for (const Variable* variable : copied_) copy(*variable, matches, batch);
  count_ += matches.places.size();
}

// Paths may be longer in either cube, but not those of a scenario that both have.
void Reuse::copy(const Variable& variable, const Matches& matches, const Batch& batch) const {
  constexpr std::size_t stretch = 4096;
  const Problem& problem = batch.problem();
  const kernels::Column& column =
      variable.is_path() ? problem.path(variable.source) : problem.column(variable.source);
  const Field& field = *find_field(matcher_->fields(), variable.name);
  const std::size_t old_cells = std::max<std::size_t>(1, field.periods);
  const std::size_t cells = layout_.cells_per_scenario(variable);
  for (std::size_t first = 0; first < matches.places.size(); first += stretch) {
    const std::size_t count = std::min(stretch, matches.places.size() - first);
    const std::vector<double> values = read_at(field, std::span(matches.scenarios).subspan(first, count));
    with_type(column.storage, [&]<class T>(T /*type*/) {
      T* out = reinterpret_cast<T*>(batch.bytes(column).data());
      for (std::size_t i = 0; i < count; ++i)
        std::copy_n(&values[i * old_cells], std::min(cells, old_cells),
                    out + matches.places[first + i] * cells);
    });
  }
}

bool ReusingConsumer::take_batches(Engine& engine) {
  if (const auto remark = reuse_.remark(engine.backend())) note(run_.options.execution, *remark);
  return CubeConsumer::take_batches(engine);
}

void ReusingConsumer::consume(const Batch& batch) {
  reuse_.copy_into(batch);
  CubeConsumer::consume(batch);
}

void ReusingConsumer::finish(RunReport& report) {
  CubeConsumer::finish(report);
  report.reused = can_resume() ? reuse_.count() : 0;
}

}  // namespace episweep
