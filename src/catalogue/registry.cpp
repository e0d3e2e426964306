#include "catalogue/registry.hpp"

#include "model_list.hpp"
#include "support/error.hpp"

namespace episweep {

#define EPISWEEP_DECLARE_MODEL(name) \
  namespace models::name {           \
  const Declaration& declaration();  \
  std::unique_ptr<Model> make();     \
  }
EPISWEEP_FOR_EACH_MODEL(EPISWEEP_DECLARE_MODEL)

std::vector<const Declaration*> all_models() {
#define EPISWEEP_LIST_MODEL(name) &models::name::declaration(),
  return {EPISWEEP_FOR_EACH_MODEL(EPISWEEP_LIST_MODEL)};
}

const Declaration* find_model(std::string_view name) {
  for (const Declaration* model : all_models()) {
    if (model->name == name) return model;
  }
  return nullptr;
}

const Declaration& require_model(std::string_view name, std::string_view where) {
  if (const Declaration* model = find_model(name)) return *model;
  Names names;
  for (const Declaration* model : all_models()) names.push_back(model->name);
  refuse(where, "unknown model {}. {}", quote(name), suggest(name, names));
}

std::unique_ptr<Model> make_model(std::string_view name, std::string_view where) {
  const Declaration* wanted = &require_model(name, where);
#define EPISWEEP_MAKE_MODEL(name) \
  if (wanted == &models::name::declaration()) return models::name::make();
  EPISWEEP_FOR_EACH_MODEL(EPISWEEP_MAKE_MODEL)
  return nullptr;
}

}  // namespace episweep
