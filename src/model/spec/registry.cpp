#include "spec/registry.hpp"

#include "support/error.hpp"

namespace episweep {
namespace {

const std::shared_ptr<const std::vector<ModelSpec>>& registry() {
  static const auto models = std::make_shared<const std::vector<ModelSpec>>(built_in_models());
  return models;
}

}  // namespace

std::shared_ptr<const ModelSpec> find_built_in(std::string_view name) {
  for (const ModelSpec& model : *registry()) {
    if (model.declaration.name == name) return {registry(), &model};
  }
  return nullptr;
}

std::vector<const Declaration*> all_models() {
  std::vector<const Declaration*> models;
  for (const ModelSpec& model : *registry()) models.push_back(&model.declaration);
  return models;
}

const Declaration* find_model(std::string_view name) {
  const std::shared_ptr<const ModelSpec> model = find_built_in(name);
  return model ? &model->declaration : nullptr;
}

const Declaration& require_model(std::string_view name, std::string_view where) {
  if (const Declaration* model = find_model(name)) return *model;
  Names names;
  for (const Declaration* model : all_models()) names.push_back(model->name);
  refuse(where, "unknown model {}. {}", quote(name), suggest(name, names));
}

}  // namespace episweep
