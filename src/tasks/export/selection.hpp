// The part of a cube that is exported.
#pragma once

#include "cube/reader.hpp"
#include "expression/filter.hpp"

namespace episweep {

struct ExportOptions {
  bool with_paths = false;
  Names outcomes;         // empty: all
  std::string where;      // empty: every scenario
  bool is_brief = false;  // with no inputs, and with only the main outcomes unless others are chosen
};

class Selection {
 public:
  // Refuses what the cube does not have.
  Selection(const CubeReader& cube, const ExportOptions& options);

  bool is_brief() const { return is_brief_; }
  const CubeReader& cube() const { return cube_; }
  // Inputs come first, and paths last. With chosen outcomes, `status`, `reason` and `doubts` are the only
  // diagnostics.
  const std::vector<const Variable*>& variables() const { return variables_; }
  bool has_every_scenario() const { return !filter_; }
  // Calls visit(first, count, rows) for stretches of the cube, where `rows` are the chosen ones, counted from
  // `first`.
  void for_each_block(
      const std::function<void(std::uint64_t, std::uint64_t, const std::vector<std::size_t>&)>& visit) const;

 private:
  void set_filter(const std::string& condition);

  const CubeReader& cube_;
  bool is_brief_;
  std::vector<const Variable*> variables_;
  std::optional<Filter> filter_;
};

}  // namespace episweep
