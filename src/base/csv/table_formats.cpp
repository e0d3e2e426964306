#include "csv/table_formats.hpp"

#include <sys/wait.h>
#include <zlib.h>

#include <memory>

#include "support/embedded.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/programs.hpp"
#include "support/signatures.hpp"

namespace episweep {
namespace {

std::string unpack_gzip(std::string& packed, const std::string& name) {
  constexpr int with_gzip_header = 16 + MAX_WBITS;
  z_stream stream{};
  if (inflateInit2(&stream, with_gzip_header) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, int (*)(z_stream*)> closer(&stream, inflateEnd);
  stream.next_in = reinterpret_cast<Bytef*>(packed.data());
  stream.avail_in = static_cast<uInt>(packed.size());
  std::string bytes;
  std::string piece(std::size_t{1} << 20U, '\0');
  for (int status = Z_OK; status != Z_STREAM_END || stream.avail_in > 0;) {
    if (status == Z_STREAM_END) inflateReset(&stream);  // Several files were joined end to end.
    stream.next_out = reinterpret_cast<Bytef*>(piece.data());
    stream.avail_out = static_cast<uInt>(piece.size());
    status = inflate(&stream, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END)
      refuse(name, "this gzip file is cut short or damaged. Copy it again");
    bytes.append(piece, 0, piece.size() - stream.avail_out);
    if (bytes.size() > limits::csv_bytes)
      refuse(name, "unpacked, it is larger than {}, which is the limit. Split it",
             format_bytes(limits::csv_bytes));
  }
  return bytes;
}

std::string convert_in_python(std::string_view bytes, const BinaryFormat& format, const std::string& name,
                              const Names& expected, const std::string& sheet) {
  // These are the script's exit statuses.
  constexpr int refused = 2;
  constexpr int lacks_package = 3;
  // The first lines pass over an old Python, and keep a csv.py in the current folder from being run.
  const std::string script = fmt::format(
      "import sys\nif sys.version_info < (3, 10): sys.exit({})\nsys.path[:] = filter(None, sys.path)\n{}",
      lacks_package, find_embedded("src/base/csv/table_to_csv.py")->text);
  std::string lack;
  for (const std::string& python : python_programs()) {
    Names words{
        python, "-c", script, std::string(format.reader), name, sheet, std::to_string(limits::table_rows)};
    words.insert(words.end(), expected.begin(), expected.end());
    std::optional<ProgramResult> result = run_program(std::move(words), bytes);
    if (!result) continue;
    if (result->status == 0) return std::move(result->output);
    const int code = WIFEXITED(result->status) ? WEXITSTATUS(result->status) : -1;
    if (code == refused) refuse(name, "{}", result->output);
    if (code != lacks_package)
      fail("{} stopped before it had read {}. {}", python, name, trim(result->errors.substr(0, 2000)));
    if (lack.empty()) lack = result->output;
  }
  refuse(name, "this is {}, which episweep reads through Python. {}, or save the table as CSV",
         format.description, lack.empty() ? "Install Python 3.10 or later with the package episweep" : lack);
}

}  // namespace

std::string convert_to_csv(std::string bytes, const std::string& name, const Names& expected,
                           const std::string& sheet) {
  const BinaryFormat* format = find_binary_format(bytes);
  if (format != nullptr && format->reader == "gzip") {
    bytes = unpack_gzip(bytes, name);
    format = find_binary_format(bytes);
  }
  if (!sheet.empty() && (format == nullptr || format->reader != "workbook"))
    refuse(name, "this is no .xlsx workbook, so it has no sheet {}. Name the file alone", quote(sheet));
  if (format == nullptr) return bytes;
  if (format->reader == "gzip") refuse(name, "this file was compressed twice. Unpack it with gunzip");
  if (format->reader.empty())
    refuse(name, "this is {}, which episweep does not read as a table. {}", format->description,
           format->cure);
  return convert_in_python(bytes, *format, name, expected, sheet);
}

}  // namespace episweep
