#include "support/signatures.hpp"

#include <vector>

namespace episweep {

const BinaryFormat* find_binary_format(std::string_view bytes) {
  using namespace std::string_view_literals;
  constexpr std::string_view save_as = "Save it as .xlsx or CSV";
  constexpr std::string_view unpack = "Unpack it, or compress it with gzip instead";
  constexpr std::string_view from_r = "In R, save the table with write.csv";
  constexpr std::string_view from_pandas = "In pandas, save the table with to_csv or to_parquet";
  // The first that fits is taken.
  static const std::vector<BinaryFormat> formats{
      {"\x1F\x8B", "a gzip file", "", "gzip"},
      {"mimetypeapplication/vnd.oasis", "an OpenDocument file", save_as, "", 30},
      {"PK\x03\x04", "a workbook or another zip archive", "", "workbook"},
      {"<stata_dta>", "a Stata file", "", "stata"},
      // Up to Stata 12, the byte of the version is followed by one for the byte order.
      {"\x01\x01\0"sv, "a Stata file", "", "stata", 1},
      {"\x02\x01\0"sv, "a Stata file", "", "stata", 1},
      {"PAR1\x15", "a Parquet file", "", "parquet"},
      {"\xD0\xCF\x11\xE0", "an .xls workbook, or an Office file with a password", save_as},
      {"1AY&SY", "a bzip2 file", unpack, "", 4},
      {"\xFD\x37zXZ", "an xz file", unpack},
      {"\x28\xB5\x2F\xFD", "a Zstandard file", unpack},
      {"7z\xBC\xAF", "a 7-Zip archive", unpack},
      {"Rar!\x1A", "a RAR archive", unpack},
      {"ustar\0"sv, "a tar archive", "Unpack it", "", 257},
      {"ustar  \0"sv, "a tar archive", "Unpack it", "", 257},
      {"X\n\0\0"sv, "an .rds file of R", from_r},
      {"RDX2\nX", "an .RData file of R", from_r},
      {"RDX3\nX", "an .RData file of R", from_r},
      {"ARROW1\0"sv, "a Feather file", from_pandas},
      {"\x80\x04\x95", "a Python pickle", from_pandas},
      {"\x80\x05\x95", "a Python pickle", from_pandas},
      {"\x93NUMPY", "a NumPy file", "Save the table with numpy.savetxt, with a header"},
      {"$FL2@", "an SPSS file", save_as},
      {"$FL3@", "an SPSS file", save_as},
      {"\xC2\xEA\x81\x60", "a SAS file", save_as, "", 12},
      {"MATLAB 5.0 MAT", "a .mat file", "In MATLAB, save the table with writetable"},
      {"MATLAB 7.3 MAT", "a .mat file", "In MATLAB, save the table with writetable"},
      {"\x89HDF", "an HDF5 file", "If it is a cube, make a table of it with `episweep export`"},
      {"SQLite format 3", "an SQLite database", "Export the table as CSV"},
      {"%PDF-1.", "a PDF file", "Copy the table into a spreadsheet"}};
  for (const BinaryFormat& format : formats) {
    if (bytes.size() > format.offset && bytes.substr(format.offset).starts_with(format.signature))
      return &format;
  }
  return nullptr;
}

}  // namespace episweep
