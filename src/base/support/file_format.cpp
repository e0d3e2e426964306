#include "support/file_format.hpp"

#include <map>

#include "support/error.hpp"
#include "support/text.hpp"

namespace episweep {
namespace {

std::string extension_of(const Path& path) { return fold(path.extension().string()); }

// Returns advice by extension, for the formats that episweep does not write.
const std::map<std::string, std::string>& ways_to_other_formats() {
  static const auto ways = [] {
    std::map<std::string, std::string> all;
    const auto add = [&](std::string_view extensions, const std::string& way) {
      for (const std::string& extension : split(extensions, ' ')) all[extension] = way;
    };
    const auto by_pandas = [&](std::string_view extensions, const char* method) {
      add(extensions, fmt::format(R"(In Python, use episweep.to_dataframe("CUBE.h5").{}(NAME))", method));
    };
    by_pandas("feather arrow", "to_feather");
    by_pandas("dta", "to_stata");
    by_pandas("json jsonl", "to_json");
    by_pandas("pkl pickle", "to_pickle");
    by_pandas("xml", "to_xml");
    by_pandas("db sqlite", "to_sql");
    add("tsv tab", R"(In Python, use episweep.to_dataframe("CUBE.h5").to_csv(NAME, sep="\t"))");
    add("xlsx xls ods sav sas7bdat rds rdata rda", "Export a .csv file, which that program opens");
    add("npy npz", R"(In Python, use numpy.savez(NAME, **episweep.open("CUBE.h5")))");
    add("zarr", R"(In Python, use episweep.open("CUBE.h5").to_zarr(NAME))");
    add("gz bz2 xz zip zst",
        "For a smaller cube use --compress, and for a smaller table pipe `episweep export` into gzip");
    add("png svg pdf jpg html", "For figures, use `episweep report CUBE.h5`");
    add("toml mod py m r", "That name is for a file that you write yourself");
    return all;
  }();
  return ways;
}

void refuse_other_format(const Path& path, std::string_view written) {
  if (format_of(path) == FileFormat::other)
    refuse(path.string(), "this command writes {}, not {}. {}", written, path.extension().string(),
           ways_to_other_formats().at(extension_of(path)));
}

}  // namespace

FileFormat format_of(const Path& path) {
  const std::string extension = extension_of(path);
  if (contains({"h5", "hdf5", "hdf", "he5", "nc", "nc4"}, extension)) return FileFormat::hdf5;
  if (extension == "csv" || extension == "mat") return extension == "csv" ? FileFormat::csv : FileFormat::mat;
  if (extension == "parquet" || extension == "pq") return FileFormat::parquet;
  if (extension == "tex") return FileFormat::latex;
  return ways_to_other_formats().contains(extension) ? FileFormat::other : FileFormat::unknown;
}

void require_name_of_cube(const Path& path) {
  refuse_other_format(path, "a cube, which is an .h5 file");
  if (format_of(path) != FileFormat::hdf5 && format_of(path) != FileFormat::unknown) {
    const std::string cube = shell_quote(Path(path).replace_extension(".h5").string());
    refuse(path.string(),
           "this command writes a cube, which is an HDF5 file. Give -o {0}, and then use `episweep export "
           "{0} -o {1}`",
           cube, shell_quote(path.string()));
  }
}

void require_name_of_export(const Path& path) {
  refuse_other_format(path, ".csv, .parquet, .tex or .mat");
  if (format_of(path) == FileFormat::hdf5)
    refuse(path.string(),
           "this command writes .csv, .parquet, .tex or .mat. A cube is an HDF5 and a netCDF file already, "
           "so copy it");
}

}  // namespace episweep
