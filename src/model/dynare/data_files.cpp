#include "dynare/data_files.hpp"

#include "csv/csv_file.hpp"
#include "csv/table_formats.hpp"

namespace episweep::dynare {
namespace {

using Options = std::map<std::string, Cursor::Option>;

// Dynare tries these endings in this order.
std::string find_data_file(const Options& options, Workspace& workspace, const Syntax& command) {
  const auto given = options.find(options.contains("datafile") ? "datafile" : "filename");
  if (given == options.end() || !given->second.value ||
      (given->second.value->kind != Syntax::Kind::text && given->second.value->kind != Syntax::Kind::name))
    command.refuse("name the file, as in {}(datafile = 'values.csv')", command.word);
  const std::string name = Path(given->second.value->word).lexically_normal().string();
  matlab::Interpreter& interpreter = workspace.interpreter();
  for (const std::string ending : {".m", ".mat", ".csv", ".xlsx", ".dta", ".parquet", ".gz"}) {
    std::string file = Path(name).has_extension() ? name : name + ending;
    if (file.ends_with(ending) && (interpreter.saved(file) || interpreter.companions().find(file)))
      return file;
  }
  command.refuse(
      R"(there is no .m, .mat or .csv file {} beside the model. A table may also be .xlsx, .dta, .parquet or .csv.gz. If the file is elsewhere, give its folder in the sweep file: include = ["FOLDER"])",
      quote(name));
}

// Returns a record with a field for each of the table's columns that is a variable.
Value read_table(const std::string& file, Workspace& workspace, const Syntax& command) {
  matlab::Interpreter& interpreter = workspace.interpreter();
  if (interpreter.saved(file))
    command.refuse("{} must be there beforehand, and this file saves it", quote(file));
  Names names;
  for (const int of_kind : {kind::endogenous, kind::exogenous}) {
    for (const Declared& variable : workspace.declared(of_kind)) names.push_back(variable.name);
  }
  Companions& companions = interpreter.companions();
  const CsvFile table(convert_to_csv(companions.read(*companions.find(file), command.where()), file, names),
                      file, names, companions.csv_options());
  std::vector<std::pair<std::string, Value>> columns;
  for (const std::string& name : names) {
    const std::optional<std::size_t> column = table.find(name);
    if (!column) continue;
    Exprs numbers;
    workspace.at(command).charge_for(static_cast<double>(table.row_count()), 1);
    for (const double number : table.numbers(*column)) numbers.push_back(workspace.steps().constant(number));
    columns.emplace_back(name, matlab::make_column(std::move(numbers)));
  }
  return matlab::make_record(columns);
}

Value read_record(const std::string& file, Workspace& workspace, const Syntax& command) {
  matlab::Interpreter& interpreter = workspace.interpreter();
  if (file.ends_with(".m")) return interpreter.variables_of_script(file.substr(0, file.size() - 2), command);
  if (file.ends_with(".mat"))
    return interpreter.call(matlab::make_text("load"), {matlab::make_text(file)}, 1, command)[0];
  interpreter.note_loaded(file, "all that " + command.where() + " reads");
  return read_table(file, workspace, command);
}

// Returns the first and the last row that are used, counting from 1.
std::pair<int, int> choose_rows(const Options& options, int lags, int rows, const Syntax& command) {
  const auto given = [&](const char* name) -> std::optional<int> {
    if (!options.contains(name)) return std::nullopt;
    const std::optional<Syntax>& value = options.at(name).value;
    if (!value || value->kind != Syntax::Kind::number || value->value != std::floor(value->value) ||
        value->value < 1 || value->value > rows + 1)
      options.at(name).name.refuse("{} must be a whole number, within the file's {}", name,
                                   count_of(rows, "row"));
    return static_cast<int>(value->value);
  };
  const std::optional<int> start = given("first_simulation_period");
  const std::optional<int> count = given("nobs");
  const std::optional<int> end = given("last_obs");
  const int first =
      given("first_obs").value_or(start ? *start - lags : (end && count ? *end - *count + 1 : 1));
  const int last = end.value_or(count ? first + *count - 1 : rows);
  if (first < 1 || last > rows || first > last || start.value_or(first + lags) != first + lags ||
      count.value_or(last - first + 1) != last - first + 1)
    command.refuse("these options do not fit each other, the file's {} and the model's longest lag of {}",
                   count_of(rows, "row"), lags);
  return {first, last};
}

}  // namespace

DataFile::DataFile(const Options& options, Workspace& workspace, const Syntax& command)
    : workspace_(&workspace), file_(find_data_file(options, workspace, command)), where_(command.where()) {
  const ModelBlocks& model = workspace.outline().model;
  if (!model.helpers.empty() || !model.predetermined.empty())
    command.refuse(
        "with predetermined_variables, expectation or differentiate_forward_vars, episweep takes no values "
        "from a file. Write them in initval, endval or histval");
  const Value record = read_record(file_, workspace, command);
  std::optional<std::size_t> rows;
  Names missing;
  int lags = 0;
  for (const int of_kind : {kind::endogenous, kind::exogenous}) {
    for (const Declared& variable : workspace.declared(of_kind)) {
      Value column = workspace.at(command).settled(record).field(variable.name);
      if (!column) {
        missing.push_back(variable.name);
        continue;
      }
      column = workspace.at(command).numeric(column);
      if (!column->is_vector() || column->size() != rows.value_or(column->size()))
        command.refuse("in {}, {} is {}. Each variable needs a vector of the same length", quote(file_),
                       variable.name, describe(*column));
      rows = column->size();
      lags = std::max(lags, workspace.longest_shift({of_kind, count(of_kind)}, -1));
      values_.at(of_kind).push_back(column->numbers);
    }
  }
  if (!missing.empty())
    command.refuse("{} must give every variable, and it lacks {}", quote(file_), join(missing));
  const auto [first, last] = choose_rows(options, lags, static_cast<int>(rows.value_or(0)), command);
  first_period_ = 1 - lags;
  last_period_ = first_period_ + last - first;
  for (std::vector<Exprs>& of_kind : values_) {
    for (Exprs& values : of_kind) values = Exprs(values.begin() + first - 1, values.begin() + last);
  }
  require_up_to(0, command);
}

void DataFile::require_up_to(int period, const Syntax& place) const {
  if (last_period_ < period)
    place.refuse("this needs {} of {}, for periods {} to {}, and gets {}",
                 count_of(period - first_period_ + 1, "row"), quote(file_), first_period_, period,
                 last_period_ - first_period_ + 1);
}

std::map<Symbol, Expr> DataFile::history() const {
  std::map<Symbol, Expr> found;
  for (const int of_kind : {kind::endogenous, kind::exogenous}) {
    for (int variable = 0; variable < count(of_kind); ++variable) {
      for (int period = first_period_; period <= 0; ++period)
        found[{of_kind, variable, period}] = at(of_kind, variable, period);
    }
  }
  return found;
}

void DataFile::give_ends(int of_kind, std::vector<Boundary>& boundaries, int periods, bool with_past,
                         const Syntax& place) const {
  for (int i = 0; i < count(of_kind); ++i) {
    Boundary& boundary = boundaries[i];
    for (int period = first_period_; with_past && period <= 0; ++period)
      boundary.history[period] = at(of_kind, i, period);
    const int lead = workspace_->longest_shift({of_kind, i}, 1);
    const int last = std::max(periods, 1) + lead;
    require_up_to(last, place);
    boundary.terminal = at(of_kind, i, last);
    for (int period = periods + 1; of_kind == kind::endogenous && period < last; ++period) {
      if (at(of_kind, i, period) != boundary.terminal)
        place.refuse("{} has a longer lead, so {} must give it one value for all periods after the last",
                     workspace_->declared(of_kind)[i].name, quote(file_));
    }
  }
}

// Each run of equal values becomes one shock.
std::vector<std::pair<int, Shock>> DataFile::shocks(int periods) const {
  std::vector<std::pair<int, Shock>> found;
  for (int i = 0; i < count(kind::exogenous); ++i) {
    const int last = periods + workspace_->longest_shift({kind::exogenous, i}, 1);
    for (int period = 1; period <= last; ++period) {
      const Expr value = at(kind::exogenous, i, period);
      if (period > 1 && found.back().second.value == value) {
        found.back().second.last = period;
      } else {
        found.push_back({i, {period, period, value, where_}});
      }
    }
  }
  return found;
}

Exprs DataFile::endogenous_paths(int periods) const {
  Exprs paths;
  for (int period = 1; period <= periods; ++period) {
    for (int i = 0; i < count(kind::endogenous); ++i) paths.push_back(at(kind::endogenous, i, period));
  }
  return paths;
}

bool DataFile::offers_guess(const Exprs& paths, StepList& steps) const {
  const bool is_flat =
      paths.empty() || std::equal(paths.begin() + count(kind::endogenous), paths.end(), paths.begin());
  return !is_flat &&
         std::ranges::none_of(paths, [&](Expr value) { return std::isnan(steps.value_in_file(value)); });
}

}  // namespace episweep::dynare
