#include "support/embedded.hpp"

#include <algorithm>

#include "support/text.hpp"

namespace episweep {

std::string EmbeddedFile::summary() const {
  std::string comment;
  for (const std::string& line : split(text.substr(0, 1000), '\n')) {
    if (!line.starts_with('#') && !line.starts_with("//") && !line.starts_with('%')) break;
    const std::string_view words =
        trim(std::string_view(line).substr(std::min(line.find_first_not_of("#/%"), line.size())));
    if (words.empty() && !comment.empty()) break;
    comment += std::string(words) + (words.empty() ? "" : " ");
  }
  std::replace_if(
      comment.begin(), comment.end(), [](unsigned char letter) { return letter < ' '; }, ' ');
  const std::size_t end = std::min(comment.find(". "), comment.find("? "));
  return std::string(
      trim(end == std::string::npos ? comment : comment.substr(0, end + (comment[end] == '?' ? 1 : 0))));
}

const EmbeddedFile* find_embedded(std::string_view path) {
  const auto files = embedded_files();
  const auto found =
      std::find_if(files.begin(), files.end(), [&](const EmbeddedFile& file) { return file.path == path; });
  return found == files.end() ? nullptr : &*found;
}

std::vector<EmbeddedFile> solver_headers() {
  std::vector<EmbeddedFile> headers;
  for (const EmbeddedFile& file : embedded_files()) {
    if (file.path.ends_with(".hpp")) headers.push_back(file);
  }
  return headers;
}

}  // namespace episweep
