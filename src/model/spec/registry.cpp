#include "spec/registry.hpp"

#include <deque>
#include <mutex>

#include "support/error.hpp"

namespace episweep {
namespace {

class Registry {
 public:
  static Registry& instance() {
    static Registry registry;
    return registry;
  }

  const Declaration& add(ModelEntry entry) {
    const std::scoped_lock lock(mutex_);
    for (const ModelEntry& other : entries_) {
      if (other.declaration.name == entry.declaration.name)
        fail("there is already a model named {}", quote(entry.declaration.name));
    }
    return entries_.emplace_back(std::move(entry)).declaration;
  }

  std::vector<const ModelEntry*> entries() {
    const std::scoped_lock lock(mutex_);
    std::vector<const ModelEntry*> all;
    for (const ModelEntry& entry : entries_) all.push_back(&entry);
    return all;
  }

 private:
  Registry() {
    for (ModelEntry& entry : built_in_models()) add(std::move(entry));
  }

  std::mutex mutex_;
  std::deque<ModelEntry> entries_;  // which never moves one
};

}  // namespace

const ModelEntry& require_entry(std::string_view name, std::string_view where) {
  Names names;
  for (const ModelEntry* entry : Registry::instance().entries()) {
    if (entry->declaration.name == name) return *entry;
    names.push_back(entry->declaration.name);
  }
  refuse(where, "unknown model {}. {}", quote(name), suggest(name, names));
}

const Declaration& register_model(ModelEntry entry) { return Registry::instance().add(std::move(entry)); }

std::vector<const Declaration*> all_models() {
  std::vector<const Declaration*> models;
  for (const ModelEntry* entry : Registry::instance().entries()) models.push_back(&entry->declaration);
  return models;
}

const Declaration* find_model(std::string_view name) {
  for (const Declaration* model : all_models()) {
    if (model->name == name) return model;
  }
  return nullptr;
}

const Declaration& require_model(std::string_view name, std::string_view where) {
  return require_entry(name, where).declaration;
}

}  // namespace episweep
