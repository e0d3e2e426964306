// A cube's sample, in one cell of its other dimensions.
#pragma once

#include "cube/reader.hpp"

namespace episweep {

class SampleCell {
 public:
  SampleCell(const CubeReader& cube, std::uint64_t index, bool drop_unsolved);

  static std::uint64_t count_in(const Layout& layout) {
    return layout.size() / layout.axes[axis_in(layout)].size;
  }
  static std::size_t axis_in(const Layout& layout) { return layout.find_axis("sample").value(); }

  const Layout& layout() const { return cube_.layout(); }
  std::uint64_t size() const { return size_; }
  Names coordinates() const;
  std::uint64_t count_unsolved() const;
  bool is_solved(std::size_t row) const { return episweep::is_solved(status_[row]); }
  bool drops_unsolved() const { return drop_unsolved_; }

  // Reads a dataset, or a numeric parameter however it is stored.
  std::vector<double> read(const std::string& name) const;
  // If unsolved draws are dropped, this reads even the figures that the summary withholds because of them.
  std::vector<double> read_summary(const std::string& name) const;
  // Returns an outcome's values, or zeros if they differ only by the solver's error, which must get no
  // indices.
  std::vector<double> without_noise(const std::string& outcome, std::vector<double> values) const;
  // In a Morris sample, this is 1 if the factor rose from the row before, -1 if it fell, and otherwise 0.
  int move(std::size_t factor, std::size_t row) const { return moves_[factor][row]; }

 private:
  const CubeReader& cube_;
  std::uint64_t index_;
  std::uint64_t size_;
  std::uint64_t stride_;
  std::uint64_t first_;
  bool drop_unsolved_;
  std::vector<double> status_;
  std::vector<std::vector<signed char>> moves_;
  std::map<std::string, std::vector<double>> withheld_figures_;
};

}  // namespace episweep
