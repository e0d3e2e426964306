#include "summary/figures.hpp"

#include <cmath>

#include "summary/errors.hpp"
#include "summary/unsolved_draws.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

using kernels::not_a_number;
namespace term = tally::term;

// Returns every half percent, and then probabilities ever nearer to 0 and 1.
std::vector<double> curve_probabilities() {
  std::vector<double> low{0};
  for (double power = 1e9; power >= 1e3; power /= 10) {
    for (const double step : {1, 2, 3, 5}) low.push_back(step / power);
  }
  for (int step = 2; step < 100; ++step) low.push_back(step / 200.0);
  std::vector<double> all = low;
  all.push_back(0.5);
  std::for_each(low.rbegin(), low.rend(), [&](double probability) { all.push_back(1 - probability); });
  return all;
}

Axis listed_axis(const std::string& name, const std::string& long_name, const std::vector<double>& values) {
  return {name, long_name, "1", values.size(), false, [values](std::uint64_t i) { return values[i]; }};
}

Axis labelled_axis(const std::string& name, const std::string& long_name, const Names& labels) {
  return {name,  long_name, "1", labels.size(), true, [](std::uint64_t i) { return static_cast<double>(i); },
          labels};
}

// Returns a factor's S1 or ST, and half its 95% interval. The index is a ratio r = mean(p) / mean(s), where p
// is a group's part and s its spread. By the delta method its variance is mean((p - r s)^2) / (groups - 1),
// divided by the square of the outcome's variance.
std::pair<double, double> sobol_index(const tally::Plan& plan, const Word* words, int factor, bool is_total,
                                      double mean) {
  constexpr double z_95 = 1.959963984540054;
  const long double groups = read_sum(words + plan.term_at(plan.factors, term::groups));
  const auto average = [&](int of_factor, int which) {
    return read_sum(words + plan.term_at(of_factor, which)) / groups;
  };
  const long double level = average(plan.factors, term::level);
  const long double spread = average(plan.factors, term::spread);
  const long double variance = spread - level * level;
  // A variance that is far smaller than what it is the difference of is only rounding.
  if (!(groups >= 2 && variance > 1e-12 * spread)) return {not_a_number, not_a_number};
  const long double part = average(factor, is_total ? term::total : term::first);
  const long double index = (part - (is_total ? 0 : mean * average(factor, term::change))) / variance;
  const long double ratio = part / spread;
  const long double scatter =
      average(factor, is_total ? term::total_squared : term::first_squared) -
      2 * ratio * average(factor, is_total ? term::total_by_spread : term::first_by_spread) +
      ratio * ratio * average(plan.factors, term::spread_squared);
  return {index, z_95 * std::sqrt(std::max(0.0L, scatter) / (groups - 1)) / variance};
}

class FigureWriter {
 public:
  FigureWriter(const Layout& layout, const CellTally& cell, bool drop_unsolved, const PutFigure& put)
      : layout_(layout), cell_(cell), plan_(cell.plan()), put_(put), drop_unsolved_(drop_unsolved) {}

  void write_counts() const {
    const auto counts = [&](int first, const char* axis) {
      return std::vector<double>(&cell_.words[first], &cell_.words[first + axis_size(axis)]);
    };
    put_count("draws_solved", "draws that are solved", {}, {static_cast<double>(solved())});
    put_count("draws_unsolved", "draws that could not be solved", {}, {static_cast<double>(unsolved())});
    put_count("draws_pending", "draws that are still to come", {},
              {static_cast<double>(cell_.end - cell_.next)});
    put_count("draws_with_reason", "unsolved draws", {"reason_name"},
              counts(tally::head::reasons, "reason_name"));
    if (axis_size("doubt_name") > 0)
      put_count("draws_with_doubt", "solved draws whose results may mislead", {"doubt_name"},
                counts(tally::head::doubts, "doubt_name"));
  }

  void write(const Variable& variable, const tally::Quantity& quantity) {
    variable_ = &variable;
    words_ = &cell_.words[quantity.tally_at];
    readings_.clear();
    for (int index = 0; index < quantity.series; ++index)
      readings_.emplace_back(plan_.rule_of(quantity, index), &cell_.words[plan_.series_at(quantity, index)],
                             variable.is_path());
    write_moments();
    write_quantiles();
    const auto infinite = [&](int index) {
      return static_cast<double>(cell_.words[plan_.series_at(quantity, index) + tally::series::infinite]);
    };
    put_each("draws_nan", "solved draws with no value", true, nullptr, [&](int index, int /*place*/) {
      return static_cast<double>(solved() - readings_[index].count()) - infinite(index);
    });
    put_each("draws_infinite", "solved draws with an infinite value", true, nullptr,
             [&](int index, int /*place*/) { return infinite(index); });
    if (variable.is_path()) return;
    if (plan_.extremes > 0) write_extremes();
    if (plan_.factors > 0) write_indices();
  }

 private:
  std::uint64_t solved() const { return cell_.words[tally::head::solved]; }
  std::uint64_t unsolved() const { return cell_.next - cell_.begin - solved(); }
  const Axis* find_axis(std::string_view name) const {
    const auto found = std::ranges::find(layout_.other_axes, name, &Axis::name);
    return found == layout_.other_axes.end() ? nullptr : &*found;
  }
  int axis_size(std::string_view name) const {
    return find_axis(name) == nullptr ? 0 : static_cast<int>(find_axis(name)->size);
  }
  // A solved draw with no value is as unknown as an unsolved one.
  SeriesErrors errors_of(const SeriesReading& reading) const {
    return {reading, plan_.group(), drop_unsolved_ ? 0 : unsolved() + solved() - reading.count()};
  }

  // An error is infinite if many draws have no value, since those could lie anywhere.
  double unless_too_few(const SeriesReading& reading, double error) const {
    const bool is_unbounded = !drop_unsolved_ && !std::isnan(error) &&
                              has_too_many_unsolved(reading.count(), solved() - reading.count());
    return is_unbounded ? kernels::infinity : error;
  }

  void put_count(const char* name, const char* meaning, Names further,
                 const std::vector<double>& values) const {
    put_({name, meaning, "1", "summary", true, std::move(further)}, values);
  }

  // Writes one figure of the present quantity. It calls value(series, place along the axis) for each cell.
  template <class Value>
  void put_each(const std::string& figure, const char* meaning, bool is_whole, const char* axis, Value value,
                const char* link = "_of_") const {
    const bool has_units = !is_whole && (axis == nullptr || axis != std::string_view("factor"));
    SummaryVariable dataset{figure + link + variable_->name,
                            fmt::format("{}: {}", variable_->long_name, meaning),
                            has_units ? variable_->units : "1",
                            "summary",
                            is_whole,
                            {},
                            variable_->name};
    if (variable_->is_path()) dataset.further.push_back(layout_.time->name);
    if (axis != nullptr) dataset.further.emplace_back(axis);
    const int places = axis == nullptr ? 1 : axis_size(axis);
    // The counts and the lists of extreme draws are facts, however many draws are unsolved.
    const bool is_estimate = !is_whole && (axis == nullptr || axis != std::string_view("rank"));
    const bool is_withheld = is_estimate && !drop_unsolved_ && has_too_many_unsolved(solved(), unsolved());
    std::vector<double> values;
    for (int index = 0; index < std::ssize(readings_); ++index) {
      for (int place = 0; place < places; ++place)
        values.push_back(is_withheld ? not_a_number : value(index, place));
    }
    put_(dataset, values);
  }
  template <class Value>
  void put_figure(const char* figure, const char* meaning, Value value) const {
    put_each(figure, meaning, false, nullptr,
             [&](int index, int /*place*/) { return std::invoke(value, readings_[index]); });
  }

  void write_moments() const {
    put_figure("mean", "mean", &SeriesReading::mean);
    put_figure("error_of_mean", "error of the mean", [&](const SeriesReading& reading) {
      return unless_too_few(reading, errors_of(reading).of_mean());
    });
    put_figure("sd", "standard deviation", &SeriesReading::standard_deviation);
    put_figure("error_of_sd", "error of the standard deviation", [&](const SeriesReading& reading) {
      return unless_too_few(reading, errors_of(reading).of_standard_deviation());
    });
    put_figure("min", "lowest", &SeriesReading::lowest);
    put_figure("max", "highest", &SeriesReading::highest);
  }

  void write_quantiles() const {
    const Axis& wanted = *find_axis("quantile");
    put_each("quantiles", "quantiles", false, "quantile",
             [&](int index, int place) { return readings_[index].quantile(wanted.at(place)); });
    put_each("error_of_quantiles", "error of the quantiles", false, "quantile",
             [&](int index, int place) { return errors_of(readings_[index]).of_quantile(wanted.at(place)); });
    if (variable_->is_path()) return;
    const Axis& curve = *find_axis("probability");
    put_each("distribution", "value that the draws are below with this probability", false, "probability",
             [&](int /*index*/, int place) { return readings_[0].quantile(curve.at(place)); });
  }

  void write_extremes() const {
    for (const int side : {1, 0}) {
      const auto* list = reinterpret_cast<const tally::Extreme*>(words_ + plan_.extremes_at(side));
      const std::string name = side == 0 ? "lowest" : "highest";
      put_each(
          "draws_of_" + name, side == 0 ? "lowest draws, or -1" : "highest draws, or -1", true, "rank",
          [&](int /*index*/, int rank) {
            return list[rank].key == 0 ? -1 : static_cast<double>(~list[rank].draw);
          },
          "_");
      put_each(name + "_values", "the values of those draws", false, "rank", [&](int /*index*/, int rank) {
        return list[rank].key == 0 ? not_a_number
                                   : tally::value_of(side == 0 ? ~list[rank].key : list[rank].key);
      });
    }
  }

  // An outcome that varies only by the solver's error gets no indices, since they would be those of the
  // noise.
  void write_indices() const {
    const SeriesReading& reading = readings_[0];
    const bool varies = layout_.varies_beyond_noise(*variable_, reading.lowest(), reading.highest());
    // The groups' sums have fourth powers in the rule's unit, which must neither vanish nor overflow.
    const bool fits_unit = reading.reach_in_units() > 0x1p-6 && reading.reach_in_units() < 0x1p250;
    const auto index = [&](int factor, bool is_total) {
      return varies && fits_unit ? sobol_index(plan_, words_, factor, is_total,
                                               (reading.mean() - reading.centre()) / reading.unit())
                                 : std::pair(not_a_number, not_a_number);
    };
    for (const bool is_total : {false, true}) {
      const std::string name = is_total ? "ST" : "S1";
      put_each(name, is_total ? "total Sobol' index" : "first-order Sobol' index", false, "factor",
               [&](int /*index*/, int factor) { return index(factor, is_total).first; });
      put_each(name + "_conf", "half of that index's 95% interval", false, "factor",
               [&](int /*index*/, int factor) { return index(factor, is_total).second; });
    }
    put_each("groups", "Saltelli groups that the indices rest on", true, nullptr,
             [&](int /*index*/, int /*place*/) {
               return static_cast<double>(read_sum(words_ + plan_.term_at(plan_.factors, term::groups)));
             });
  }

  const Layout& layout_;
  const CellTally& cell_;
  const tally::Plan& plan_;
  const PutFigure& put_;
  bool drop_unsolved_;
  // These three belong to the quantity that is being written.
  const Variable* variable_ = nullptr;
  const Word* words_ = nullptr;
  std::vector<SeriesReading> readings_;
};

void require_distinct_names(const Layout& layout) {
  Names names = layout.axis_names();
  for (const Variable& variable : layout.variables) names.push_back(variable.name);
  for (const Annotation& annotation : layout.annotations) names.push_back(annotation.values.name);
  for (const Axis& axis : layout.other_axes) names.push_back(axis.name);
  for (const SummaryVariable& dataset : layout.summaries) names.push_back(dataset.name);
  std::ranges::sort(names);
  if (const auto twice = std::ranges::adjacent_find(names); twice != names.end())
    refuse("[summary]",
           "it needs the name {}, which the sweep has too. Rename that, or leave it out under [output]",
           quote(*twice));
}

}  // namespace

void find_figures(const Layout& layout, const TallyPlan& plan, const CellTally& cell, bool drop_unsolved,
                  const PutFigure& put) {
  FigureWriter writer(layout, cell, drop_unsolved, put);
  writer.write_counts();
  for (int index = 0; index < cell.plan().quantities; ++index)
    writer.write(*plan.variables()[index], cell.plan().quantity(index));
}

void lay_out_summary(Layout& layout, const std::vector<double>& quantiles) {
  const TallyPlan plan(layout);
  std::vector<Axis>& axes = layout.other_axes;
  axes.push_back(listed_axis("quantile", "share of the draws that lie below", quantiles));
  axes.push_back(listed_axis("probability", "share of the draws that lie below", curve_probabilities()));
  axes.push_back(labelled_axis("reason_name", "why a draw is unsolved", layout.find("reason")->flags));
  if (const Variable* doubts = layout.find("doubts"))
    axes.push_back(labelled_axis("doubt_name", "why a draw's results may mislead", doubts->flags));
  if (plan.plan().extremes > 0)
    axes.push_back({"rank", "place among the extremes", "1", static_cast<std::uint64_t>(plan.plan().extremes),
                    true, [](std::uint64_t i) { return static_cast<double>(i + 1); }});
  if (plan.plan().factors > 0)
    axes.push_back(labelled_axis("factor", "sampled parameter", layout.get(attribute::sample_factors)));
  std::vector<SummaryVariable> found;
  find_figures(layout, plan, plan.empty_cell(), true,
               [&](const SummaryVariable& dataset, const std::vector<double>& /*values*/) {
                 found.push_back(dataset);
               });
  layout.summaries = std::move(found);
  axes.push_back({.name = "tally_word", .size = plan.saved_words(), .has_values = false});
  layout.summaries.push_back(
      {saved_tally, "what resumes, merges and grows the summary", "1", "tally", true, {"tally_word"}});
  require_distinct_names(layout);
}

}  // namespace episweep
