#include "support/encoding.hpp"

#include <iconv.h>
#include <uchardet/uchardet.h>

#include <boost/locale/utf.hpp>
#include <cstdint>
#include <memory>

#include "support/error.hpp"
#include "support/signatures.hpp"

namespace episweep {
namespace {

// Returns iconv's name for the encoding, or nothing if uchardet cannot tell.
std::string detect_encoding(std::string_view bytes) {
  // uchardet knows UTF-16 only by its byte-order mark.
  if (bytes.size() >= 4 && bytes[0] != 0 && bytes[1] == 0 && bytes[3] == 0) return "UTF-16LE";
  if (bytes.size() >= 4 && bytes[0] == 0 && bytes[1] != 0 && bytes[2] == 0) return "UTF-16BE";
  const std::unique_ptr<uchardet, void (*)(uchardet_t)> detector(uchardet_new(), uchardet_delete);
  uchardet_handle_data(detector.get(), bytes.data(), bytes.size());
  uchardet_data_end(detector.get());
  const std::string encoding = uchardet_get_charset(detector.get());
  // iconv's SHIFT_JIS would turn \ and ~ into other signs, which Windows's form of it does not.
  return encoding == "SHIFT_JIS" ? "CP932" : encoding;
}

std::string convert_to_utf8(std::string_view bytes, const std::string& encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding.empty() ? "ASCII" : encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(converter) == -1) converter = iconv_open("UTF-8", "ASCII");
  std::string text;
  std::string piece(std::size_t{1} << 16U, '\0');
  char* from = const_cast<char*>(bytes.data());
  std::size_t left = bytes.size();
  for (bool is_last = false; !is_last;) {
    is_last = left == 0;  // A call with no input writes out any letter that iconv has held back.
    char* to = piece.data();
    std::size_t room = piece.size();
    const bool is_stuck =
        iconv(converter, is_last ? nullptr : &from, &left, &to, &room) == static_cast<std::size_t>(-1) &&
        errno != E2BIG;
    text.append(piece.data(), to);
    if (is_stuck && left > 0) {
      text += "\uFFFD";
      ++from;
      --left;
    }
  }
  iconv_close(converter);
  return text;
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

bool is_utf8(std::string_view bytes) {
  namespace utf = boost::locale::utf;
  for (const char* at = bytes.begin(); at != bytes.end();) {
    const utf::code_point letter = utf::utf_traits<char>::decode(at, bytes.end());
    if (letter == 0 || letter == utf::illegal || letter == utf::incomplete) return false;
  }
  return true;
}

std::string decode_text(std::string bytes, std::string_view name) {
  if (const BinaryFormat* format = find_binary_format(bytes))
    refuse(name, "this is {}, not text. Save it as plain text", format->description);
  // uchardet is not asked about valid UTF-8, since it mistakes a file that has only a few accents.
  std::string text = is_utf8(bytes) ? std::move(bytes) : convert_to_utf8(bytes, detect_encoding(bytes));
  if (text.find('\0') != std::string::npos) refuse(name, "this is not a text file. Save it as UTF-8 text");
  if (text.starts_with("\uFEFF")) text.erase(0, 3);
  if (text.ends_with('\x1A')) text.pop_back();  // DOS's end of file
  normalise_line_ends(text);
  return text;
}

}  // namespace episweep
