#include "catalogue/rule.hpp"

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

Rule Rule::from_formula(int column, Expr formula, std::string where, Usage::Origin origin) {
  const auto procedure = std::make_shared<const FormulaProcedure>(formula);
  Rule rule{{}, {column}, procedure, formula, std::move(where), origin};
  for (const Symbol& symbol : procedure->program.symbols()) rule.reads.push_back(symbol.index);
  return rule;
}

}  // namespace episweep
