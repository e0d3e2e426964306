#include "api/loaded_sweep.hpp"

#include <fmt/ranges.h>

#include "backend/make_workers.hpp"
#include "equations/user_model.hpp"
#include "perfect_foresight/shape.hpp"
#include "support/digest.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

// Returns the cache's entry, and makes it if there is none. A loop over ever new keys must not fill the
// memory.
template <class Value, class Make>
Value find_or_make(std::map<std::string, Value>& cache, const std::string& key, Make make) {
  constexpr std::size_t most_entries = 64;
  if (const auto found = cache.find(key); found != cache.end()) return found->second;
  if (cache.size() == most_entries) cache.clear();
  return cache.emplace(key, make()).first->second;
}

// A file that is not there has the empty digest.
std::string digest_of_file(const Path& path) {
  std::error_code ignored;
  return std::filesystem::is_regular_file(path, ignored) ? digest_of(read_whole_file(path)) : "";
}

void note_design_left_aside(const Names& left_aside, const Request& request, const Sweep& sweep) {
  for (const std::string& name : left_aside) {
    const Parameter* parameter = sweep.declaration().find_parameter(name);
    if (parameter == nullptr || request.inputs.contains(name)) continue;
    if (parameter->is_users || parameter->derived == "none")
      refuse({}, "{} has no value, since the sweep's grid and sample are left aside. Give it one", name);
    note(request.options.execution,
         fmt::format("using the default of {}, since the sweep's grid and sample are left aside", name));
  }
}

}  // namespace

OpenSweep SweepSource::open(const Names& more_settings) const {
  Names all = settings;
  all.insert(all.end(), more_settings.begin(), more_settings.end());
  return text ? open_sweep(*text, name, all) : open_named(name, all);
}

LoadedSweep::LoadedSweep(SweepSource source, bool is_reused)
    : source_(std::move(source)), is_reused_(is_reused) {
  if (!is_reused) return;
  if (!source_.text && names_sweep_file(source_.name)) source_.text = read_document_text(source_.name);
  try {
    base_ = std::make_shared<const Reading>(read({.may_have_more = true}, {}));
    const auto& file = base_->sweep.tables.spec().equations;
    base_takes_any_parameter_ = !file || file->parsed.questions.empty();
  } catch (const InputError&) {
    // A .mod file may be unreadable only because every parameter might vary. A true fault comes again below.
  }
  if (!base_takes_any_parameter_) base_ = std::make_shared<const Reading>(read({}, {}));
  // The first is the sweep's own file, whose text is kept.
  for (const Path& path : std::span(base_->sweep.files.paths()).subspan(source_.text ? 1 : 0))
    loaded_files_[path] = digest_of_file(path);
}

LoadedSweep::Reading LoadedSweep::read(LaterInputs later, const Names& settings) const {
  OpenSweep open = source_.open(settings);
  Reading reading{.left_aside = keys_given(open.root)};
  remove_design(open.root);
  const Names kept = keys_given(open.root);
  std::erase_if(reading.left_aside, [&](const std::string& name) { return contains(kept, name); });
  for (const std::string& name : reading.left_aside) later.values.try_emplace(name);
  if (const Entry* section = open.root.find("parameters")) {
    for (const Entry& entry : section->table()) reading.fixed.push_back(entry.key);
  }
  later.may_bring_names = is_reused_;
  open.later = std::move(later);
  reading.sweep = read_sections(std::move(open)).sweep;
  if (!reading.sweep.decisions.across.empty())
    refuse(reading.sweep.decisions.optimise_where,
           "across makes one choice for a whole sample or table, which only a run does. Remove it, or run "
           "the sweep");
  return reading;
}

// The reader of a .mod file builds in the horizon, and the values that [parameters] gives to the file's own
// names.
bool LoadedSweep::base_serves(const Request& request) const {
  if (!base_ || !request.options.settings.empty() || !request.options.exogenous.empty()) return false;
  const ModelSpec& model = base_->sweep.tables.spec();
  if (!model.equations) return true;
  if (!base_takes_any_parameter_ && !request.options.derivatives_by.empty()) return false;
  return std::ranges::all_of(request.inputs, [&](const auto& input) {
    const std::string& name = input.first;
    const Parameter* parameter = declaration().find_parameter(name);
    if (parameter == nullptr || parameter->is_users) return parameter != nullptr;
    return base_takes_any_parameter_ && name != declaration().periods_from && !contains(base_->fixed, name);
  });
}

bool LoadedSweep::may_be_steered_by(const Request& request) const {
  return is_reused_ && base_->sweep.tables.spec().equations &&
         std::ranges::any_of(request.inputs, [](const auto& input) { return input.second.is_fixed; });
}

std::shared_ptr<const LoadedSweep::Reading> LoadedSweep::reading_for(const Request& request,
                                                                     SingleValues values) const {
  const bool is_open = values == SingleValues::open;
  if (is_open && base_serves(request)) return base_;
  const SolveOptions& options = request.options;
  LaterInputs later{.differentiated = options.derivatives_by};
  std::string key = fmt::format("{} {} {}", is_open, options.settings, options.derivatives_by);
  for (const auto& [name, input] : request.inputs) {
    const bool is_known = input.is_fixed && !input.numbers.empty() && (!is_open || name == "horizon");
    later.values[name] = is_known ? std::optional(input.numbers[0]) : std::nullopt;
    key +=
        fmt::format(" {}{}{}", name, input.is_fixed ? '=' : '~', later.values[name].value_or(not_a_number));
  }
  for (const auto& [name, paths] : options.exogenous)
    key += fmt::format(" {}:{}", name, later.paths[name] = paths.empty() ? 0 : paths[0].size());
  return find_or_make(readings_, key, [&]() -> std::shared_ptr<const Reading> {
    for (const auto& [path, digest] : loaded_files_) {
      if (digest_of_file(path) != digest)
        refuse({}, "{} has changed since it was loaded. Load it again", path.string());
    }
    try {
      return std::make_shared<const Reading>(read(later, options.settings));
    } catch (const InputError&) {
      if (is_open && may_be_steered_by(request)) return nullptr;
      throw;
    }
  });
}

// Returns null if there is no reading.
std::shared_ptr<const Plan> LoadedSweep::plan_for(const Request& request, SingleValues values) const {
  const std::scoped_lock lock(mutex_);
  const std::shared_ptr<const Reading> reading = reading_for(request, values);
  if (!reading) return nullptr;
  const auto make = [&] {
    note_design_left_aside(reading->left_aside, request, reading->sweep);
    return std::make_shared<const Plan>(reading->sweep, request, is_reused_);
  };
  std::optional<std::string> key = is_reused_ ? Plan::key_for(reading->sweep, request) : std::nullopt;
  if (!key) return make();
  for (const auto& [name, input] : request.inputs) {
    if (values == SingleValues::fixed && input.is_fixed) *key += fmt::format(" {}", input.numbers);
  }
  return find_or_make(plans_, *key, make);
}

std::shared_ptr<const Plan> LoadedSweep::plan_for(const Request& request) const {
  if (!is_reused_) return plan_for(request, SingleValues::fixed);
  try {
    if (std::shared_ptr<const Plan> plan = plan_for(request, SingleValues::open)) return plan;
  } catch (const InputError&) {
    // The reader may have left a question that fixed values settle. A true fault comes again below.
    if (!may_be_steered_by(request)) throw;
  }
  return plan_for(request, SingleValues::fixed);
}

Arrays LoadedSweep::solve(const Request& request) const {
  Arrays arrays = solve_into_arrays(plan_for(request), request);
  if (arrays.stopped || !may_be_steered_by(request) ||
      std::ranges::count(arrays.values_of("reason"),
                         kernels::perfect_foresight::reason::changes_statements) == 0)
    return arrays;
  const std::shared_ptr<const Plan> plan = plan_for(request, SingleValues::fixed);
  if (plan == arrays.plan) return arrays;
  return solve_into_arrays(plan, request);
}

}  // namespace episweep
