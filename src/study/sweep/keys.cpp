#include "sweep/keys.hpp"

#include <algorithm>
#include <vector>

namespace episweep {

std::span<const Key> all_keys() {
  using enum Key::Form;
  using enum Key::Place;
  static const std::vector<Key> keys{
      {"model", value, "A model's name, or a `.mod` file"},
      {"precision", value, R"(`"double"` or `"single"`)"},
      {"tolerance", number, "The error at which a scenario counts as solved"},
      {"regions", value, "A file of more regions"},
      {"csv", section, "How to read a CSV file that leaves a doubt"},
      {"csv.decimal", value, R"(`"."` or `","`)"},
      {"csv.dates", value, R"(`"day-first"` or `"month-first"`)"},
      {"parameters", section, "Fixed values", anywhere, true},
      {"derived", section, "Parameters as formulas of others", anywhere, true},
      {"outcomes", section, "Your own outcomes, as formulas"},
      {"doubts", section, "Conditions under which a result may mislead"},
      {"optimise", section, "A search for the best policy"},
      {"optimise.controls", value, "Paths to choose, with their bounds and periods"},
      {"optimise.parameters", value, "Parameters to choose, with their bounds", anywhere, true},
      {"optimise.maximise", value, "The objective"},
      {"optimise.minimise", value, "The objective, if less is better"},
      {"optimise.subject_to", value, "Constraints, by name"},
      {"optimise.across", value, R"(`"sample"` or `"row"`, whose scenarios then share one choice)"},
      {"optimise.criterion", value, R"(What counts of those: `"mean"`, `"worst"` or `{ tail = 0.1 }`)"},
      {"optimise.learnt_in", value, "The period from which each of those has its own controls"},
      {"optimise.regret", value, "Whether to find each draw's own best choice too"},
      {"period", value, "A period's length, from `\"day\"` to `\"year\"`", mod_file},
      {"dynare", number, "The version of Dynare that the file was written for", mod_file},
      {"simulation", number, "Which of the file's solves is the scenario", mod_file},
      {"include", value, "More folders for what the file includes, loads and calls", mod_file},
      {"ends", value, R"(`"steady"` solves typed steady states again; `"file"` keeps them)", mod_file},
      {"lmmcp", value, "Whether bounds with an `mcp` tag hold", mod_file},
      {"assignment", value, "Which of a name's assignments the sweep replaces", mod_file},
      {"allow_indeterminate", value, "Whether to keep scenarios that have many solutions", mod_file},
      {"keep_periods", value, "Whether the file's own `periods` stand under another horizon", mod_file},
      {"macros", section, "Values of macro variables", mod_file},
      {"start", table, "Parameter values at which the model is easy to solve", mod_file},
      {"exogenous", section, "Policy paths, as formulas of `t`"},
      {"grid", section, "Lists and ranges, each a dimension of the cube", sweep, true},
      {"sample", section, "Draws from ranges", sweep},
      {"sample.method", value, "How the points are drawn"},
      {"sample.count", number, "How many"},
      {"sample.seed", number, "The same seed gives the same points"},
      {"sample.levels", number, "The number of values in the grid of `morris`"},
      {"sample.ranges", section, "Each parameter's distribution", anywhere, true},
      {"sample.correlation", section, "Rank correlations between those"},
      {"sample.draws", value, "The indices of the only draws to solve"},
      {"table", section, "Scenarios that are listed one by one", sweep},
      {"table.file", value, "A table whose columns are parameters, or a cube"},
      {"table.where", value, "A condition that chooses among its rows"},
      {"output", section, "What the cube stores", sweep},
      {"output.outcomes", value, R"(A list of outcomes, or `"all"`)"},
      {"output.inputs", value, R"(A list of the parameters that vary, or `"all"`)"},
      {"output.paths", value, R"(A list of paths, or `"all"`)"},
      {"output.derivatives", value, "The outcomes `of` which, and the parameters `by` which"},
      {"output.path_precision", value, R"(`"double"` or `"single"`)"},
      {"output.compress", value, "Whether to compress the cube once it is complete"},
      {"summary", table, "Figures of a sample that is too large to store", sweep},
      {"summary.quantiles", value, "Which quantiles"},
      {"summary.keep", number, "How many draws are stored whole"},
      {"summary.extremes", number, "How many of the lowest and the highest draws are listed"},
      {"summary.drop_unsolved", value, "Whether to give figures where many draws are unsolved"},
      {"calibrate", table, "A search for the parameters that meet targets", sweep},
      {"calibrate.parameters", value, "Parameters to find, with their bounds", anywhere, true},
      {"calibrate.targets", value, "The value that each outcome must have"},
      {"data", section, "The observed series", fit},
      {"data.file", value, "A table of observations"},
      {"data.where", value, "The rows to keep, by the values in some columns"},
      {"data.date", value, "The column of dates"},
      {"data.start", value, "The date of time 0"},
      {"data.end", value, "The last date that is fitted"},
      {"data.series", value, "Each fitted path's column, or a table that also says how to fit it"},
      {"data.units", value, R"(`"people"` or `"shares"`)"},
      {"data.population", number, "What turns the model's shares into people"},
      {"data.counts", value, R"(`"cumulative"`, `"new"` or `"level"`)", anywhere, false, true},
      {"data.errors", value, R"(`"negative-binomial"`, `"poisson"` or `"gaussian"`)", anywhere, false, true},
      {"data.every", value, R"(`"day"` or `"week"`, into which counts are added up)", anywhere, false, true},
      {"data.gaps", value, R"(`"carried"` or `"missing"`, for the events of days with no report)", anywhere,
       false, true},
      {"data.backlogs", value, "Whether to mend zeros and lone high counts", anywhere, false, true},
      {"priors", section, "Each fitted parameter's distribution", fit, true},
      {"sampler", section, "How the posterior is sampled", fit},
      {"sampler.particles", number, "How many draws the posterior has"},
      {"sampler.seed", number, "The same seed gives the same posterior"}};
  return keys;
}

const Key* find_key(std::string_view name) {
  const auto found = std::ranges::find(all_keys(), name, &Key::name);
  return found == all_keys().end() ? nullptr : &*found;
}

Names keys_in(std::string_view section) {
  const std::string prefix = std::string(section) + ".";
  Names names;
  for (const Key& key : all_keys()) {
    if (key.name.starts_with(prefix)) names.emplace_back(key.name.substr(prefix.size()));
  }
  return names;
}

Names top_level_keys(Key::Place file) {
  const Key::Place other_file = file == Key::Place::fit ? Key::Place::sweep : Key::Place::fit;
  Names names;
  for (const Key& key : all_keys()) {
    if (key.name.find('.') == std::string_view::npos && key.place != other_file) names.emplace_back(key.name);
  }
  return names;
}

}  // namespace episweep
