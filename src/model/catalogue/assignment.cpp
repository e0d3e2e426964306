#include "catalogue/assignment.hpp"

namespace episweep {
namespace {

class FormulaProcedure final : public Procedure {
 public:
  explicit FormulaProcedure(Expr formula) : program({&formula, 1}) {}

  void run(std::span<const Program::Input> reads, std::span<double* const> writes,
           std::size_t count) const override {
    program.run(reads, writes, count, {});
  }

  Program program;
};

}  // namespace

Assignment Assignment::from_formula(int column, Expr formula, std::string where, InputRanges::Origin origin) {
  const auto procedure = std::make_shared<const FormulaProcedure>(formula);
  Assignment assignment{{}, {column}, procedure, formula, std::move(where), origin};
  for (const Symbol& symbol : procedure->program.symbols()) assignment.reads.push_back(symbol.index);
  return assignment;
}

}  // namespace episweep
