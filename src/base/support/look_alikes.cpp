#include "support/look_alikes.hpp"

#include <fmt/format.h>

#include <array>

namespace episweep {
namespace {

struct LookAlike {
  char32_t first;
  char32_t last;
  const char* name;
  const char* advice;
};

constexpr const char* delete_it = "Delete it";
constexpr const char* type_space = "Type a plain space in its place";
constexpr const char* type_latin = "Type the name again in Latin letters";

// The names and ranges are the Unicode standard's.
constexpr std::array<LookAlike, 22> look_alikes{{
    {0x00A0, 0x00A0, "a no-break space", type_space},
    {0x00AD, 0x00AD, "an invisible hyphen", delete_it},
    {0x00B2, 0x00B3, "a superscript", "Write a power with ^"},
    {0x00B5, 0x00B5, "a micro sign", type_latin},
    {0x00B7, 0x00B7, "a middle dot", "Type * for a product"},
    {0x00D7, 0x00D7, "a multiplication sign", "Type * in its place"},
    {0x037E, 0x037E, "a Greek question mark", "Type ; in its place"},
    {0x0370, 0x03FF, "a Greek letter", type_latin},
    {0x0400, 0x04FF, "a Cyrillic letter", type_latin},
    {0x2000, 0x200A, "a typesetter's space", type_space},
    {0x200B, 0x200F, "an invisible character", delete_it},
    {0x2010, 0x2015, "a dash", "Type - in its place"},
    {0x2018, 0x201F, "a curly quote", "Type ' or \" in its place"},
    {0x202F, 0x202F, "a narrow space", type_space},
    {0x2028, 0x2064, "an invisible or typesetter's mark", "Type the line again"},
    {0x2212, 0x2212, "a typeset minus sign", "Type - in its place"},
    {0x2215, 0x22C6, "a typeset operator", "Type the plain one in its place"},
    {0x02C6, 0x02C6, "a circumflex accent", "Type ^ in its place"},
    {0xFB00, 0xFB06, "a ligature", "Type its letters one by one"},
    {0xFEFF, 0xFEFF, "an invisible byte-order mark", delete_it},
    {0xFF01, 0xFF5E, "a full-width character", "Type the plain one in its place"},
    {0x1D400, 0x1D7FF, "a mathematical letter", type_latin},
}};

}  // namespace

std::string name_look_alike(std::string_view text) {
  for (std::size_t at = 0; at < text.size(); ++at) {
    const unsigned lead = static_cast<unsigned char>(text[at]);
    if (lead < 0xC0) continue;
    const unsigned more = 1 + static_cast<unsigned>(lead >= 0xE0) + static_cast<unsigned>(lead >= 0xF0);
    unsigned code = lead & (0x3FU >> more);
    for (const char next : text.substr(at + 1, more))
      code = code << 6U | (static_cast<unsigned char>(next) & 0x3FU);
    for (const LookAlike& entry : look_alikes) {
      if (code >= entry.first && code <= entry.last)
        return fmt::format("It holds U+{:04X}, {}. {}", code, entry.name, entry.advice);
    }
  }
  return "";
}

}  // namespace episweep
