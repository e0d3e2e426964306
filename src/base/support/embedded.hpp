// Files of the project that the program carries inside it, so that it needs no checkout.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace episweep {

struct EmbeddedFile {
  std::string_view path;  // from the project's root
  std::string_view text;

  // The first sentence of the comment that it starts with, if any.
  std::string summary() const;
};

// The build writes this one: see cmake/Embed.cmake.
std::span<const EmbeddedFile> embedded_files();
const EmbeddedFile* find_embedded(std::string_view path);
// Those that a generated solver includes. The others are the ready sweeps and models, and those of `verify`.
std::vector<EmbeddedFile> solver_headers();

}  // namespace episweep
