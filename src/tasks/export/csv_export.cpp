#include "export/export.hpp"

#include <fmt/format.h>

#include <array>
#include <charconv>
#include <cmath>

namespace episweep {
namespace {

// The shortest text that reads back as the same number; nothing for NaN.
void append_number(std::string& text, double value, Storage storage) {
  if (std::isnan(value)) return;
  std::array<char, 32> digits{};
  char* end = nullptr;
  if (value == std::floor(value) && std::fabs(value) < 1e15) {
    end = std::to_chars(digits.begin(), digits.end(), static_cast<std::int64_t>(value)).ptr;
  } else if (storage == Storage::float32) {
    end = std::to_chars(digits.begin(), digits.end(), static_cast<float>(value)).ptr;
  } else {
    end = std::to_chars(digits.begin(), digits.end(), value).ptr;
  }
  text.append(digits.data(), end);
}

class CsvExport {
 public:
  explicit CsvExport(const Selection& selection)
      : cube_(selection.cube()), layout_(cube_.layout()), variables_(selection.variables()) {
    for (std::size_t axis = 0; axis < layout_.axes.size(); ++axis)
      labels_.emplace_back(&layout_.axes[axis], axis);
    for (const Annotation& annotation : layout_.annotations) {
      if (const auto axis = layout_.find_axis(annotation.dimension))
        labels_.emplace_back(&annotation.values, *axis);
    }
  }

  Names header() const {
    Names names = cube_.label_names();
    for (const Variable* variable : variables_) {
      for (std::size_t cell = 0; cell < layout_.cells_per_scenario(*variable); ++cell)
        names.push_back(variable->is_path()
                            ? fmt::format("{}_{}", variable->name, layout_.first_time() + cell)
                            : variable->name);
    }
    for (std::string& name : names) name = csv_text(name);
    return names;
  }

  std::string rows(std::uint64_t first, std::uint64_t count, const std::vector<std::size_t>& chosen) const {
    const auto status = cube_.read("status", first, count);
    std::vector<std::vector<double>> columns;
    for (const Variable* variable : variables_)
      columns.push_back(variable->name == "status" ? status : cube_.read(variable->name, first, count));
    std::string text;
    for (const std::size_t i : chosen) {
      append_labels(text, first + i);
      for (std::size_t column = 0; column < variables_.size(); ++column) {
        const Variable& variable = *variables_[column];
        const std::size_t cells = layout_.cells_per_scenario(variable);
        // A pending scenario's results may be half written.
        const bool known = status[i] != 0 || variable.name == "status";
        for (std::size_t cell = i * cells; cell < (i + 1) * cells; ++cell, text += ',') {
          if (known && variable.flags.empty()) append_number(text, columns[column][cell], variable.storage);
          if (known && !variable.flags.empty()) text += csv_text(variable.flag(columns[column][cell]));
        }
      }
      text.back() = '\n';
    }
    return text;
  }

 private:
  void append_labels(std::string& text, std::uint64_t scenario) const {
    for (const auto& [values, axis] : labels_) {
      const std::uint64_t position = layout_.position(scenario, axis);
      if (values->labels.empty()) {
        append_number(text, values->at(position), Storage::float64);
      } else {
        text += csv_text(values->text(position));
      }
      text += ',';
    }
  }

  const CubeReader& cube_;
  const Layout& layout_;
  const std::vector<const Variable*>& variables_;
  std::vector<std::pair<const Axis*, std::size_t>> labels_;  // each with the dimension it follows
};

}  // namespace

std::string csv_text(std::string_view text) {
  const bool formula =
      text.starts_with('\t') || text.starts_with('\r') || trim(text).substr(0, 1).find_first_of("=+-@") == 0;
  std::string cell = (formula ? "'" : "") + std::string(text);
  if (cell.find_first_of(",;\"\t\r\n") == std::string::npos) return cell;
  std::string quoted = "\"";
  for (const char letter : cell) quoted.append(letter == '"' ? 2 : 1, letter);
  return quoted + '"';
}

std::uint64_t export_csv(const Selection& selection, const std::function<void(std::string_view)>& write) {
  const CsvExport table(selection);
  write(join(table.header(), ",") + "\n");
  std::uint64_t written = 0;
  selection.for_each_block(
      [&](std::uint64_t first, std::uint64_t count, const std::vector<std::size_t>& rows) {
        write(table.rows(first, count, rows));
        written += rows.size();
      });
  return written;
}

}  // namespace episweep
