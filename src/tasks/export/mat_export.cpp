// Each dataset becomes an array whose dimensions are in the sweep's order. A part of a cube has no such
// shape, so there each is a column.
#include <matio.h>

#include <boost/locale/encoding_utf.hpp>

#include "cube/fields.hpp"
#include "export/export.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

using Extents = std::vector<std::size_t>;
using MatValue = std::unique_ptr<matvar_t, void (*)(matvar_t*)>;
using MatFile = std::unique_ptr<mat_t, int (*)(mat_t*)>;

MatValue make_value(const std::string& name, matio_classes kind, matio_types type, Extents extents,
                    void* data, int options = 0) {
  if (extents.size() < 2) extents.resize(2, 1);
  MatValue value(Mat_VarCreate(name.c_str(), kind, type, static_cast<int>(extents.size()), extents.data(),
                               data, options),
                 Mat_VarFree);
  if (!value) throw std::bad_alloc();
  return value;
}

// A character beyond U+FFFF, such as an emoji, is spelt out as <U+1F637>. Readers disagree on whether it
// counts as one letter or two, so either SciPy or Octave would misread the file.
MatValue make_text(const std::string& name, const std::string& text) {
  std::u16string letters;
  for (const char32_t letter : boost::locale::conv::utf_to_utf<char32_t>(text)) {
    if (letter <= 0xFFFF) {
      letters += static_cast<char16_t>(letter);
    } else {
      const std::string spelt = fmt::format("<U+{:X}>", static_cast<std::uint32_t>(letter));
      letters.append(spelt.begin(), spelt.end());
    }
  }
  return make_value(name, MAT_C_CHAR, MAT_T_UTF16, {letters.empty() ? 0U : 1U, letters.size()},
                    letters.data());
}

MatValue make_texts(const std::string& name, const Names& texts) {
  MatValue cells = make_value(name, MAT_C_CELL, MAT_T_CELL, {texts.size()}, nullptr);
  for (std::size_t i = 0; i < texts.size(); ++i)
    Mat_VarSetCell(cells.get(), static_cast<int>(i), make_text("", texts[i]).release());
  return cells;
}

MatValue make_struct(const std::string& name, std::vector<MatValue> members) {
  std::vector<const char*> names;
  for (const MatValue& member : members) names.push_back(member->name);
  Extents one{1, 1};
  MatValue whole(
      Mat_VarCreateStruct(name.c_str(), 2, one.data(), names.data(), static_cast<unsigned>(names.size())),
      Mat_VarFree);
  for (std::size_t i = 0; i < members.size(); ++i)
    Mat_VarSetStructFieldByIndex(whole.get(), i, 0, members[i].release());
  return whole;
}

// Converts the cube's order, in which the last dimension runs fastest, to MATLAB's, in which the first does.
std::vector<double> reverse_order(const std::vector<double>& values, const Extents& extents) {
  std::vector<double> turned(values.size());
  for (std::size_t cell = 0; cell < values.size(); ++cell) {
    std::size_t place = 0;
    for (std::size_t axis = extents.size(), rest = cell; axis-- > 0; rest /= extents[axis])
      place = place * extents[axis] + rest % extents[axis];
    turned[place] = values[cell];
  }
  return turned;
}

class MatExport {
 public:
  MatExport(const Selection& selection, const OutputFile& output)
      : selection_(selection),
        layout_(selection.cube().layout()),
        fields_(fields_of(selection.cube())),
        output_(output),
        keeps_shape_(selection.has_every_scenario() && !layout_.shard) {}

  std::uint64_t write() {
    choose_scenarios();
    file_ = {Mat_CreateVer(output_.draft().c_str(), nullptr, MAT_FT_MAT5), Mat_Close};
    if (!file_) fail("cannot create {}: {}", output_.name(), describe_errno(errno));
    output_.protect_draft();
    write_labels();
    for (const Variable* variable : selection_.variables()) {
      Extents extents = extents_;
      if (variable->is_path()) extents.push_back(layout_.periods());
      put_numbers(variable->name,
                  reverse_order(read_at(*find_field(fields_, variable->name), scenarios_), extents), extents);
    }
    put(describe());
    // matio does not report a write that fails, so the last value is read back.
    const bool closed = Mat_Close(file_.release()) == 0;
    const MatFile written(Mat_Open(output_.draft().c_str(), MAT_ACC_RDONLY), Mat_Close);
    if (!closed || !written || !MatValue(Mat_VarRead(written.get(), about), Mat_VarFree))
      fail("cannot write {}: the file came out incomplete. Is the disk full?", output_.name());
    return scenarios_.size();
  }

 private:
  static constexpr const char* about = "sweep";  // a name that no dataset can have

  void choose_scenarios() {
    constexpr std::size_t most_cells = 250'000'000;  // the format holds 2 GB in an array
    std::size_t widest = 1;
    std::size_t cells = 0;
    for (const Variable* variable : selection_.variables()) {
      widest = std::max(widest, layout_.cells_per_scenario(*variable));
      cells += layout_.cells_per_scenario(*variable);
    }
    selection_.for_each_block(
        [&](std::uint64_t first, std::uint64_t /*count*/, const std::vector<std::size_t>& rows) {
          for (const std::size_t row : rows) scenarios_.push_back(first + row);
          if (scenarios_.size() * widest > most_cells)
            refuse(output_.name(),
                   "an array in a .mat file holds at most 2 GB. Choose less with --outcome or --where, or "
                   "read the cube itself with MATLAB's h5read");
        });
    output_.require_space(static_cast<double>(scenarios_.size() * cells * sizeof(double)));
    for (const Axis& axis : layout_.axes) extents_.push_back(axis.size);
    if (!keeps_shape_ || extents_.empty()) extents_ = {scenarios_.size()};
  }

  void put(const MatValue& value) const {
    constexpr std::size_t longest_name = 63;
    if (std::string_view(value->name).size() > longest_name)
      refuse(output_.name(),
             "MATLAB's names have at most {} letters, and {} has more. Leave it out with --outcome",
             longest_name, value->name);
    if (Mat_VarWrite(file_.get(), value.get(), MAT_COMPRESSION_NONE) != 0)
      fail("cannot write {} to {}", value->name, output_.name());
  }

  void put_numbers(const std::string& name, std::vector<double> values, const Extents& extents) const {
    put(make_value(name, MAT_C_DOUBLE, MAT_T_DOUBLE, extents, values.data(), MAT_F_DONT_COPY_DATA));
  }

  void put_axis(const Axis& axis, bool by_scenario) const {
    std::vector<double> values;
    if (by_scenario) values = read_at(*find_field(fields_, axis.name), scenarios_);
    for (std::uint64_t i = 0; !by_scenario && i < axis.size; ++i) values.push_back(axis.at(i));
    if (axis.labels.empty()) return put_numbers(axis.name, values, {values.size()});
    Names texts;
    for (const double code : values) texts.push_back(axis.labels.at(static_cast<std::size_t>(code)));
    put(make_texts(axis.name, texts));
  }

  void write_labels() const {
    for (const Axis& axis : layout_.axes) put_axis(axis, !keeps_shape_);
    for (const Annotation& annotation : layout_.annotations)
      put_axis(annotation.values, !keeps_shape_ && layout_.find_axis(annotation.dimension));
    if (layout_.time) put_axis(*layout_.time, false);
    for (const Axis& axis : layout_.other_axes) put_axis(axis, false);
  }

  MatValue describe() const {
    std::vector<MatValue> attributes;
    for (const auto& [name, value] : layout_.attributes.items) {
      double number = layout_.number(name);
      if (is_identifier(name) && name.size() < 64)
        attributes.push_back(std::holds_alternative<std::string>(value)
                                 ? make_text(name, layout_.text(name))
                                 : make_value(name, MAT_C_DOUBLE, MAT_T_DOUBLE, {}, &number));
    }
    std::vector<MatValue> units;
    std::vector<MatValue> long_names;
    std::vector<MatValue> flags;
    for (const Variable* variable : selection_.variables()) {
      units.push_back(make_text(variable->name, variable->units));
      long_names.push_back(make_text(variable->name, variable->long_name));
      if (!variable->flags.empty()) flags.push_back(make_texts(variable->name, variable->flags));
    }
    std::vector<MatValue> members;
    members.push_back(make_texts("dimensions", keeps_shape_ ? layout_.axis_names() : Names{"scenario"}));
    members.push_back(make_struct("attributes", std::move(attributes)));
    members.push_back(make_struct("units", std::move(units)));
    members.push_back(make_struct("long_names", std::move(long_names)));
    members.push_back(make_struct("flag_meanings", std::move(flags)));
    return make_struct(about, std::move(members));
  }

  const Selection& selection_;
  const Layout& layout_;
  std::vector<Field> fields_;
  const OutputFile& output_;
  bool keeps_shape_;
  std::vector<std::uint64_t> scenarios_;
  Extents extents_;
  MatFile file_{nullptr, Mat_Close};
};

}  // namespace

std::uint64_t export_mat(const Selection& selection, const OutputFile& output) {
  return MatExport(selection, output).write();
}

}  // namespace episweep
