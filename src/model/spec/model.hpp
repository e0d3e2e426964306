// A model's host side, bound to one sweep's regions and files: it reads what users give by name, and says
// what a sweep will ask of the solver.
#pragma once

#include <map>
#include <memory>
#include <span>

#include "batch/problem.hpp"
#include "csv/input_files.hpp"
#include "spec/assignment.hpp"
#include "spec/declaration.hpp"
#include "spec/input_ranges.hpp"
#include "spec/search_plan.hpp"
#include "support/attributes.hpp"

namespace episweep {

// What a sweep asks of the solver, for planning.
struct Workload {
  int longest_periods = 0;
  Effort effort;
  std::vector<int> work_paths;  // that one stage leaves for another
  Names solved_for;             // parameters that the solver finds
  Names notes;
  Lengthening lengthening = {};
};

class Model {
 public:
  explicit Model(Declaration declared);
  virtual ~Model() = default;
  Model(const Model&) = delete;
  Model& operator=(const Model&) = delete;

  const Declaration& declaration() const { return declared_; }
  // What the labels of the model's one text parameter stand for, and where each starts; the last is the end.
  const std::vector<double>& series() const { return series_; }
  const std::vector<int>& series_starts() const { return series_starts_; }
  // [region][column], NaN where there is none. A model without regions has one.
  const std::vector<std::vector<double>>& defaults() const { return defaults_; }
  // Those that some scenario has.
  std::set<int> regions_used(const InputRanges& ranges) const;

  // A region with the name of a built-in one replaces it.
  // Under the first defaults, a full name such as "São Paulo" is a region of its own, beside SP.
  void add_regions(std::string_view file, InputFiles& files, std::string_view where,
                   bool has_first_defaults = false);
  // The codes of those, in their file's order.
  const std::vector<double>& own_regions() const { return own_regions_; }

  // The date of a region's initial values, or nothing if they have none.
  std::string date_of_region(int region) const;

  // A choice or text as it stands in a batch, and back.
  double encode(const Parameter& parameter, std::string_view text, InputFiles& files, std::string_view where);
  bool is_label_of(const Parameter& parameter, std::string_view text) const;
  const Names& labels(const Parameter& parameter) const { return labels_.at(parameter.column); }

  // For a model that may solve a scenario for longer than the horizon: makes the outcomes' formulas mean the
  // same in such a scenario as in the others. It comes before they are differentiated.
  virtual void fix_spans_of_formulas(InputRanges& /*ranges*/) {}
  // Refuses combinations of parameters that make no sense.
  virtual Workload plan(const InputRanges& ranges, bool single_precision) const = 0;
  // Whether the solver will set a parameter that the sweep does not give, so that its default does not stand.
  virtual bool completes(const Parameter& parameter, const InputRanges& /*ranges*/) const {
    return parameter.completed;
  }

  // The parameter's value in a sweep that gives nothing but the region; NaN if it has none.
  virtual double usual_value(const Parameter& parameter, int region) const {
    return defaults_[region][parameter.column];
  }

  // These are empty where the solver offers the derivative.
  virtual std::string why_no_derivative_of(const Output& output, bool is_path,
                                           const InputRanges& ranges) const;
  virtual std::string why_no_derivative_by(const Parameter& /*parameter*/,
                                           const InputRanges& /*ranges*/) const {
    return {};
  }

  // For a model that is read from a file. It has assignments of its own, and its solver is made once they are
  // resolved.
  virtual void replace_exogenous(const std::string& /*name*/, Expr /*formula*/, Expr /*learnt_in*/,
                                 const std::string& /*where*/) {}
  virtual void add_assignments() {}
  virtual void make_solver(const InputRanges& /*ranges*/) {}
  // Whether a comparison within the solver depends on these columns.
  virtual bool solver_jumps_with(const std::set<int>& /*moved*/) const { return false; }
  // The outcome that [optimise] searches on, if any.
  virtual const Output* objective() const { return nullptr; }
  // Differs between any two that could give different results for the same parameters.
  virtual std::string digest() const { return {}; }
  virtual void describe_in(Attributes& /*attributes*/) const {}

  // For [optimise] with controls. The first refuses one that the model does not have.
  virtual void adopt_control(const Control& control, InputRanges& ranges);
  // Whether its solver can maximise this by itself, which is faster.
  virtual bool optimises_alone(Expr /*objective*/) const { return false; }
  // Otherwise a search gives the controls, and wants the gradient of this. It reads so many paths of weights,
  // which follow the model's own.
  virtual void offer_gradient(Expr /*weighted*/, int /*weight_paths*/, const std::string& /*where*/) {}
  // One of the model's own outcomes as a formula of its paths; nothing if it is none.
  virtual Expr outcome_of_paths(int /*column*/) const { return {}; }

  // One that is neither a parameter nor an outcome, and likewise a path that is not stored.
  int add_column(double usual = not_a_number);
  int add_path() { return declared_.path_count++; }
  // A label for these numbers, of the model's text parameter.
  double add_series(const Parameter& parameter, std::string label, std::span<const double> values);

  Formulas formulas;
  SearchPlan searches;

 protected:
  // The columns of a regions file, `region` aside, and its regions' values. By default they are parameters.
  virtual Names region_columns() const;
  virtual void read_regions(const CsvFile& file, std::vector<Region>& regions);
  // The sequence that a text parameter stands for.
  virtual std::vector<double> read_series(std::string_view text, InputFiles& files,
                                          std::string_view where) const;

  static unsigned stage_bit(int stage, bool needed = true) { return needed ? 1U << stage : 0; }
  std::size_t longest_series() const;
  int longest_periods(const InputRanges& ranges) const;
  void refuse_both(const InputRanges& ranges, std::string_view first, std::string_view second) const;
  // For a model with no text parameter, whose solver has numbers of its own.
  void use_series(std::vector<double> numbers) { series_ = std::move(numbers); }
  void use_solvers(Solvers solvers) { declared_.solvers = std::move(solvers); }
  // A note for each of `names` that is given but, for the reason in `unless`, has no effect.
  void note_unused(const InputRanges& ranges, const Names& names, std::string_view unless,
                   Names& notes) const;

 private:
  std::vector<double> defaults_for(const Region& region) const;
  void adopt(const Region& region);

  Declaration declared_;
  const Parameter* region_;
  std::vector<double> own_regions_;
  int periods_column_;
  std::map<int, Names> labels_;
  std::map<std::string, std::size_t> region_by_folded_name_;
  std::vector<std::vector<double>> defaults_;
  std::vector<double> series_;
  std::vector<int> series_starts_{0};
};

// A column of a CSV file, each value checked against the parameter's range.
std::vector<double> read_numbers(const CsvFile& file, std::size_t column, const Parameter& parameter);

}  // namespace episweep
