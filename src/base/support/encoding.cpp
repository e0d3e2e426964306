#include "support/encoding.hpp"

#include <iconv.h>

#include <algorithm>
#include <cstdint>
#include <optional>

#include "support/error.hpp"

namespace episweep {
namespace {

// Empty if the bytes are not in that encoding. A last character may be cut short unless `whole`.
std::optional<std::string> convert_to_utf8(std::string_view bytes, const char* encoding, bool whole,
                                           std::size_t* valid_bytes = nullptr) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1)
    fail("this system cannot convert text from {}", encoding);
  std::string text;
  std::string piece(std::size_t{1} << 16U, '\0');
  char* from = const_cast<char*>(bytes.data());
  std::size_t left = bytes.size();
  int error = E2BIG;
  while (left > 0 && error == E2BIG) {
    char* to = piece.data();
    std::size_t room = piece.size();
    error = iconv(converter, &from, &left, &to, &room) == static_cast<std::size_t>(-1) ? errno : 0;
    text.append(piece.data(), to);
  }
  iconv_close(converter);
  if (valid_bytes != nullptr) *valid_bytes = bytes.size() - left;
  if (left > 0 && (whole || error != EINVAL)) return std::nullopt;
  return text;
}

// Without a mark, UTF-16 shows as a zero in every other byte of Latin text.
const char* wide_encoding(std::string_view bytes) {
  using namespace std::string_view_literals;
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF")) return "UTF-16BE";
  if (bytes.size() < 4) return nullptr;
  if (bytes[0] != 0 && bytes[1] == 0 && bytes[3] == 0) return "UTF-16LE";
  if (bytes[0] == 0 && bytes[1] != 0 && bytes[2] == 0) return "UTF-16BE";
  return nullptr;
}

// Read as Windows-1252, UTF-8 with one damaged byte would have all its accented letters silently changed.
void refuse_damaged_utf8(std::string_view bytes, std::string_view name) {
  const auto is_accented_letter = [](unsigned char lead, unsigned char next) {
    return lead == 0xC3 && (next & 0xC0U) == 0x80;
  };
  if (std::adjacent_find(bytes.begin(), bytes.end(), is_accented_letter) == bytes.end()) return;
  std::size_t valid = 0;
  convert_to_utf8(bytes, "UTF-8", true, &valid);
  refuse(fmt::format("{}:{}", name, 1 + std::count(bytes.begin(), bytes.begin() + valid, '\n')),
         "the file is UTF-8 but for a character on this line. Retype it, and save the file as UTF-8");
}

void normalise_line_ends(std::string& text) {
  std::size_t kept = text.find('\r');
  if (kept == std::string::npos) return;
  for (std::size_t i = kept; i < text.size(); ++i) {
    const bool pair = text[i] == '\r' && i + 1 < text.size() && text[i + 1] == '\n';
    if (!pair) text[kept++] = text[i] == '\r' ? '\n' : text[i];
  }
  text.resize(kept);
}

}  // namespace

std::string decode_text(std::string bytes, std::string_view name, bool whole) {
  if (bytes.starts_with("PK\x03\x04") || bytes.starts_with("\xD0\xCF\x11\xE0")) {
    refuse(name, "this is a spreadsheet workbook or an archive, not text. Save it as CSV");
  }
  std::optional<std::string> text;
  if (const char* wide = wide_encoding(bytes)) {
    text = convert_to_utf8(bytes, wide, whole);
  } else if (std::all_of(bytes.begin(), bytes.end(), [](unsigned char byte) { return byte < 0x80; })) {
    text = std::move(bytes);
  } else {
    text = convert_to_utf8(bytes, "UTF-8", whole);
    if (!text && bytes.find('\0') == std::string::npos) {
      refuse_damaged_utf8(bytes, name);
      text = convert_to_utf8(bytes, "WINDOWS-1252", whole);
    }
  }
  if (!text || text->find('\0') != std::string::npos)
    refuse(name, "this is not a text file in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8 text");
  if (text->starts_with("\xEF\xBB\xBF")) text->erase(0, 3);
  if (text->ends_with('\x1A')) text->pop_back();  // DOS's end of file
  normalise_line_ends(*text);
  return std::move(*text);
}

}  // namespace episweep
