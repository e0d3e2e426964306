// A cube as a sweep's table: its scenarios, and all else that they depended on.
#include <algorithm>

#include "support/error.hpp"
#include "support/limits.hpp"
#include "sweep/saved_sweep.hpp"
#include "sweep/sections.hpp"

namespace episweep {
namespace {

void require_same_model(const Sweep& sweep, const CubeReader& cube, const std::string& where) {
  if (cube.layout().get(attribute::model) != sweep.declaration().name) {
    refuse(where, "{} is a {} for {}, not {}. Change the model or the file", quote(cube.name()),
           cube.layout().get(attribute::fitted_parameters).empty() ? "cube" : "posterior",
           cube.layout().get(attribute::model), sweep.declaration().name);
  }
}

// Reads the cube's copy, and lets the new cube keep it in turn.
template <class Read>
void read_copy(Sweep& sweep, const Layout& layout, const std::string& name, std::string text, Read read) {
  InputFiles held = InputFiles::holding(text);
  if (const std::string mark = layout.get(attribute::csv_decimal); !mark.empty())
    held.csv_options.decimal_mark = mark[0];
  read(held);
  sweep.files.keep(name, std::move(text));
}

class CubeTable {
 public:
  CubeTable(Sweep& sweep, const Path& path, std::string where)
      : sweep_(sweep),
        cube_(path),
        layout_(cube_.layout()),
        saved_(cube_, Path(sweep.name).parent_path()),
        where_(std::move(where)) {}

  void read(const Entry* condition) {
    choose_rows(condition);
    for (const char* list : {"swept_parameters", "derived_parameters", "found_parameters"}) {
      for (const std::string& name : split(layout_.text(list), ' ')) add_column(name);
    }
    sweep_.files.add_to_hash(layout_.get(attribute::input_hash));
    for (const std::string& name : names_held_fixed()) hold_fixed(name);
    if (!sweep_.design.table.empty() && layout_.get(attribute::fitted_parameters).empty()) {
      for (const std::uint64_t row : rows_)
        sweep_.table_origins.push_back(static_cast<double>(layout_.first() + row));
    }
    if (!left_aside_.empty())
      sweep_.notes.push_back(fmt::format(
          "{}: this sweep sets {} itself or has no use for it, so the values in {} are left aside", where_,
          join(left_aside_), quote(cube_.name())));
    sweep_.table_cube = {cube_.name(), where_, layout_.get(attribute::model_digest)};
  }

 private:
  void choose_rows(const Entry* condition) {
    const Filter filter(condition == nullptr ? parse_expression("1", where_)
                                             : parse_expression(condition->text(), condition->where),
                        saved_.fields(), layout_.first_time());
    std::uint64_t pending = 0;
    cube_.for_each_block(filter.cells_per_row(), [&](std::uint64_t first, std::uint64_t count) {
      const std::vector<Status> statuses = cube_.read_statuses(first, count);
      pending += std::count(statuses.begin(), statuses.end(), Status::pending);
      for (const std::size_t row : filter.choose(first, count)) {
        if (statuses[row] != Status::pending) rows_.push_back(first + row);
      }
      if (rows_.size() > limits::table_rows)
        refuse(where_, "{} gives more than {} rows, which is the limit. Choose fewer with where",
               quote(cube_.name()), with_commas(limits::table_rows));
    });
    if (rows_.empty())
      refuse(condition == nullptr ? where_ : condition->where, "no finished scenario of {}{}",
             quote(cube_.name()),
             condition == nullptr ? " is there to take. Finish its run"
                                  : " meets this condition. `episweep show` gives its ranges");
    if (pending > 0)
      sweep_.notes.push_back(fmt::format("{}: {} has {} pending, which are left out", where_,
                                         quote(cube_.name()), count_of(pending, "scenario")));
  }

  // Returns null if the sweep has its own, or no use for it.
  const Parameter* open_parameter(const std::string& name) const {
    const Parameter* parameter = sweep_.declaration().find_parameter(name);
    return parameter == nullptr || sweep_.sets(*parameter) ? nullptr : parameter;
  }

  double encode(const Parameter& parameter, const std::string& label) {
    const std::optional<std::string> copy = find_copy(layout_, parameter.name, label);
    if (!copy) return sweep_.encode(parameter, label, where_);
    double code = 0;
    read_copy(sweep_, layout_, label, *copy,
              [&](InputFiles& held) { code = sweep_.tables.encode(parameter, label, held, where_); });
    return code;
  }

  void add_column(const std::string& name) {
    const Parameter* parameter = open_parameter(name);
    if (parameter == nullptr) return left_aside_.push_back(name);
    const Field* field = find_field(saved_.fields(), name);
    if (field == nullptr) saved_.require_every_input(where_);
    if (field == nullptr || field->labels.empty() == parameter->is_label())
      refuse(where_, "{} lacks its input {}. Give a cube as `episweep run` wrote it", quote(cube_.name()),
             name);
    std::vector<double> values = read_at(*field, rows_);
    std::map<double, double> codes;
    for (std::size_t row = 0; parameter->is_label() && row < values.size(); ++row) {
      const auto [entry, is_new] = codes.try_emplace(values[row]);
      if (is_new) entry->second = encode(*parameter, field->labels.at(static_cast<std::size_t>(values[row])));
      values[row] = entry->second;
    }
    sweep_.files.add_to_hash({reinterpret_cast<const char*>(values.data()), values.size() * sizeof(double)});
    sweep_.add_column(*parameter, std::move(values), fmt::format("{} (from {})", where_, cube_.name()));
  }

  // Whether the cube has a value that it can only have been given, or a default that has been corrected
  // since.
  bool differs_from_defaults(const Parameter& parameter) const {
    if (parameter.completed || layout_.attributes.find(parameter.name) == nullptr) return false;
    if (parameter.kind == Kind::text) return true;
    const auto& defaults = sweep_.tables.defaults();
    return std::none_of(defaults.begin(), defaults.end(), [&](const std::vector<double>& region) {
      const double usual = region[parameter.column];
      return parameter.is_label()
                 ? usual >= 0 && sweep_.tables.labels(parameter).at(static_cast<std::size_t>(usual)) ==
                                     layout_.text(parameter.name)
                 : usual == layout_.number(parameter.name);
    });
  }

  // What the cube's sweep gave carries over: a posterior for Rio stays Rio's. Earlier releases listed it only
  // for a fit.
  Names names_held_fixed() const {
    Names names = layout_.get(attribute::given_parameters);
    const bool is_listed = layout_.has(attribute::given_parameters);
    const Entry root = saved_document(layout_);
    const Entry* given = root.find("parameters");
    for (const Parameter& parameter : sweep_.declaration().parameters) {
      const bool is_written = !is_listed && given != nullptr && given->find(parameter.name) != nullptr;
      const bool matters = parameter.policy.empty() ? !is_listed : layout_.may_have_policy(parameter.policy);
      if (is_written || (matters && differs_from_defaults(parameter))) names.push_back(parameter.name);
    }
    return names;
  }

  void hold_fixed(const std::string& name) {
    if (sweep_.declaration().find_parameter(name) == nullptr) left_aside_.push_back(name);
    if (const Parameter* parameter = open_parameter(name))
      sweep_.fix(*parameter,
                 parameter->is_label() ? encode(*parameter, layout_.text(name)) : layout_.number(name),
                 where_);
  }

  Sweep& sweep_;
  CubeReader cube_;
  const Layout& layout_;
  SavedScenarios saved_;
  std::string where_;
  std::vector<std::uint64_t> rows_;
  Names left_aside_;
};

}  // namespace

void inherit_regions(Sweep& sweep, const Path& path, const std::string& where, bool names_regions) {
  const CubeReader cube(path);
  require_same_model(sweep, cube, where);
  if (const std::optional<std::string> copy = find_copy(cube.layout(), "regions")) {
    const std::string name = cube.name() + " (its copy of the regions)";
    read_copy(sweep, cube.layout(), name, sweep.regions_text = *copy, [&](InputFiles& held) {
      sweep.tables.add_regions(name, held, where, begun_with(cube.layout()).has_first_defaults);
    });
  } else if (!names_regions && saved_document(cube.layout()).find("regions") != nullptr) {
    refuse(
        where,
        R"({} was {} with a regions file, and has no copy of it. Give this sweep the same one: regions = "FILE.csv")",
        quote(cube.name()), cube.layout().get(attribute::fitted_parameters).empty() ? "made" : "fitted");
  }
}

void read_cube_table(Sweep& sweep, const Path& path, const std::string& where, const Entry* condition) {
  CubeTable(sweep, path, where).read(condition);
}

}  // namespace episweep
