# cmake -DOUTPUT=FILE.cpp -DFILES=A|B -P Embed.cmake, in the project's root: defines embedded_files().
string(REPLACE "|" ";" files "${FILES}")
set(source "#include \"support/embedded.hpp\"\n\nstd::span<const episweep::EmbeddedFile> episweep::embedded_files() {\n")
string(APPEND source "  using namespace std::string_view_literals;\n  // NOLINTNEXTLINE\n  static constexpr EmbeddedFile files[]{\n")
foreach(file IN LISTS files)
  file(READ "${file}" text)
  string(APPEND source "      {\"${file}\", R\"embedded(${text})embedded\"sv},\n")
endforeach()
file(WRITE "${OUTPUT}" "${source}  };\n  return files;\n}\n")
