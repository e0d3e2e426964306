// What sair-spending takes from sair.
#pragma once

#include "catalogue/model.hpp"

namespace episweep::models::sair {

const Declaration& declaration();

class Sair : public Model {
 public:
  using Model::Model;
  Workload plan(const Usage& usage, bool single_precision) const override;

 protected:
  void complete(double* row, const double* defaults) const override;
  void complete_disease(double* row, const double* defaults) const;
};

}  // namespace episweep::models::sair
