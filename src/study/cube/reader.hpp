// Reads any cube, running or finished, a stretch of scenarios at a time, on one thread. It also reads what
// xarray saves of a cube, or of the result of Python's `solve`, with whatever was selected from it.
#pragma once

#include <map>
#include <memory>

#include "cube/layout.hpp"
#include "support/file.hpp"

namespace episweep {

class CubeReader {
 public:
  // About this many values are read at once.
  static constexpr std::uint64_t block_size = 1U << 15U;

  // Throws InputError if the file is missing, damaged, foreign or from a later format.
  explicit CubeReader(const Path& path);
  // Reads a cube's summary as if that were a cube with a scenario for each cell. Each quantile, rank and
  // factor is then a dataset, such as quantile_95_of_deaths.
  struct AsSummary {};
  CubeReader(const Path& path, AsSummary /*tag*/);
  ~CubeReader();
  CubeReader(const CubeReader&) = delete;
  CubeReader& operator=(const CubeReader&) = delete;

  const std::string& name() const { return name_; }
  const Layout& layout() const { return layout_; }
  std::uint64_t size() const { return layout_.size(); }
  bool is_compressed() const;
  std::uint64_t count_pending() const;

  // Whether it holds this outcome or numeric parameter, which [output] may have left out.
  bool has(const std::string& name) const;
  // Returns the outcome or path that a summary's figure describes. Any other name is returned as it is.
  std::string subject_of(const std::string& variable) const;
  // Throws InputError, naming the dataset.
  const Variable& require(const std::string& variable) const;

  // On a running cube, read `status` first: what it calls solved then stays so.
  std::vector<double> read(const std::string& variable, std::uint64_t first, std::uint64_t count) const;
  std::vector<Status> read_statuses(std::uint64_t first, std::uint64_t count) const;
  void read_as(Storage storage, const Variable& variable, std::uint64_t first, std::uint64_t count,
               void* data) const;
  // These read `count` cells of a summary's dataset.
  void read_summary_as(hdf5::Type type, const SummaryVariable& variable, std::uint64_t first,
                       std::uint64_t count, void* data) const;
  std::vector<double> read_summary(const std::string& variable, std::uint64_t first,
                                   std::uint64_t count) const;
  // Sums a summary's count of draws over all of its cells.
  std::uint64_t count_draws(const std::string& variable) const;
  // Reads a numeric parameter, whether it is a dataset, a dimension or fixed.
  std::vector<double> read_input(const std::string& parameter, std::uint64_t first,
                                 std::uint64_t count) const;
  // Returns each scenario's status and reason, or an empty text if it is solved.
  Names verdicts(std::uint64_t first, std::uint64_t count) const;
  // A scenario's labels are its coordinates, and the text columns of its table row.
  Names label_names() const;
  Names labels(std::uint64_t scenario) const;

  // Calls visit(first, count) for stretches that cover the cube and hold about `block_size` values.
  template <class Visit>
  void for_each_block(std::uint64_t cells_per_scenario, Visit visit) const {
    const std::uint64_t step = std::max<std::uint64_t>(1, block_size / cells_per_scenario);
    for (std::uint64_t first = 0; first < size(); first += step) visit(first, std::min(step, size() - first));
  }

 private:
  struct OpenFile;

  void read_layout();
  void read_dimensions(const Names& members);
  void read_member(const std::string& member);
  void read_variable(const std::string& member, const Attributes& attributes);
  void read_summary_variable(const std::string& member, const Attributes& attributes);
  void add_slices(const SummaryVariable& whole);
  void read_common(Storage storage, const Variable& variable, std::uint64_t first, std::uint64_t count,
                   void* data) const;
  Axis read_axis(const std::string& member) const;

  std::string name_;
  std::unique_ptr<OpenFile> file_;
  Layout layout_;
  // A slice is every `stride`-th value of a summary's dataset, starting at `place`.
  struct Slice {
    std::string dataset;
    std::size_t place;
    std::size_t stride;
    std::string subject;
  };
  std::map<std::string, Slice> slices_;
};

}  // namespace episweep
