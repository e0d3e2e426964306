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

  // Returns the first sentence of the comment that the file starts with, if any.
  std::string summary() const;
};

// The build generates this function: see cmake/Embed.cmake.
std::span<const EmbeddedFile> embedded_files();
const EmbeddedFile* find_embedded(std::string_view path);
// Returns the headers that a generated solver includes. The other files are sweeps and models.
std::vector<EmbeddedFile> solver_headers();

}  // namespace episweep
