// load, and the others that name files. `save` writes nothing, but what it would have written can be loaded.
#include <charconv>

#include "dynare/matlab/arrays.hpp"
#include "dynare/matlab/interpreter.hpp"
#include "dynare/matlab/mat_file.hpp"
#include "support/encoding.hpp"

namespace episweep::dynare::matlab {
namespace {

struct Request {
  std::string file;
  Names variables;
  Names options;
};

Request read_request(const Call& call) {
  Request request;
  for (const Value& argument : call.arguments) {
    const std::string text = call.text(argument);
    (text.starts_with('-') ? request.options : request.variables).push_back(text);
  }
  request.file =
      request.variables.empty() ? "matlab" : Path(request.variables[0]).lexically_normal().string();
  if (!request.variables.empty()) request.variables.erase(request.variables.begin());
  if (!Path(request.file).has_extension() && !contains(request.options, "-ascii")) request.file += ".mat";
  return request;
}

// Rows of numbers, with spaces, commas or semicolons between them.
Value read_numbers(const Site& site, const std::string& text, const std::string& name) {
  Values rows;
  for (std::string line : split(text, '\n')) {
    line.erase(std::min(line.find_first_of("%#"), line.size()));
    if (line.find(",,") != std::string::npos) site.place.refuse("{} has an empty cell", quote(name));
    std::ranges::replace_if(
        line, [](char letter) { return letter == ',' || letter == ';' || letter == '\t'; }, ' ');
    Exprs numbers;
    for (const std::string& word : split(line, ' ')) {
      double number = 0;
      const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), number);
      if (error != std::errc() || end != word.data() + word.size())
        site.place.refuse("{} must hold only numbers, and it has {}", quote(name), quote(word));
      numbers.push_back(site.constant(number));
    }
    rows.push_back(transpose(site, make_column(numbers)));
  }
  return join_arrays(site, rows, false);
}

// A record, or for a text file its numbers.
Value read_data(const Call& call, const Request& request) {
  if (Value saved = call.interpreter.saved(request.file)) return call.settled(saved), saved;
  Companions& companions = call.interpreter.companions();
  const std::optional<Path> found = companions.find(request.file);
  if (!found && call.wanted > 0)
    throw NotKnown{fmt::format("the file {}, which {} reads and which is not there", quote(request.file),
                               call.place.where())};
  if (!found)
    call.place.refuse(
        R"(there is no file {} beside the model. If another script makes it, run that first. If it is elsewhere, give its folder in the sweep file: include = ["FOLDER"])",
        quote(request.file));
  std::string bytes = companions.read(*found, call.place.where());
  if (found->extension() != ".mat" && !contains(request.options, "-mat"))
    return read_numbers(call, decode_text(std::move(bytes), request.file), request.file);
  return read_mat_file(call, companions.full_path(*found), bytes, request.variables);
}

Value load(Call& call) {
  Request request;
  Value data;
  try {
    data = read_data(call, request = read_request(call));
  } catch (const NotKnown& lack) {
    if (call.wanted > 0) throw;
    call.place.refuse("what this loads depends on {}", lack.reason);
  }
  const bool is_input = !call.interpreter.saved(request.file);
  if (call.wanted > 0 && is_input)
    call.interpreter.note_loaded(request.file, "all that " + call.place.where() + " reads");
  if (call.wanted > 0) return data;
  if (!data->is(Array::Type::record)) data = make_record({{Path(request.file).stem().string(), data}});
  for (const std::string& name : request.variables.empty() ? data->names : request.variables) {
    if (!data->field(name)) call.place.refuse("{} has no variable {}", quote(request.file), quote(name));
    call.interpreter.write(name, data->field(name), is_input ? request.file : "");
  }
  return nullptr;
}

Value save(Call& call) {
  Interpreter& interpreter = call.interpreter;
  interpreter.note_skipped(call.place);
  Request request = read_request(call);
  if (request.variables.empty()) {
    for (const auto& [name, variable] : interpreter.variables()) request.variables.push_back(name);
  }
  const Expr assumed = call.steps.assumed();
  std::vector<std::pair<std::string, Value>> fields;
  bool is_plain = std::ranges::all_of(
      request.options, [](const std::string& own) { return own.starts_with("-v") || own == "-mat"; });
  for (const std::string& name : request.variables) {
    fields.emplace_back(name, interpreter.read(name, false));
    is_plain = is_plain && fields.back().second;
  }
  call.steps.spend(fields.size() * fields.size() / 20, call.place);
  interpreter.save(request.file,
                   is_plain ? make_record(fields) : make_not_known("what is saved at " + call.place.where()));
  call.steps.assume_only(assumed);
  return nullptr;
}

Value exist(Call& call) {
  const std::string name = call.text(call[0]);
  const std::string kind = call.size() > 1 ? call.text(call[1]) : "";
  Interpreter& interpreter = call.interpreter;
  if (call.name == "exist" && (kind.empty() || kind == "var") && interpreter.read(name, false))
    return call.scalar(1);
  if (kind == "var") return call.scalar(0);
  if (interpreter.saved(Path(name).lexically_normal().string()) || interpreter.companions().find(name) ||
      (is_identifier(name) && interpreter.has_function(name)))
    return call.scalar(call.name == "exist" ? 2 : 1);
  if (kind == "dir" || kind == "builtin") call.take_at_most(0);
  return call.scalar(0);
}

}  // namespace

void add_file_functions(Library& library) {
  library["load"] = load;
  library["csvread"] = library["dlmread"] = [](Call& call) {
    return call.take_at_most(1), call.wanted == 0 ? nullptr : load(call);
  };
  library["save"] = save;
  library["csvwrite"] = library["dlmwrite"] = [](Call& call) {
    call.interpreter.note_skipped(call.place);
    call.interpreter.save(Path(call.text(call[0])).lexically_normal().string(),
                          make_not_known("what is saved at " + call.place.where()));
    return nullptr;
  };
  library["exist"] = library["isfile"] = exist;
  library["genpath"] = [](Call& call) { return call[0]; };
  library["addpath"] = [](Call& call) {
    for (const Value& folder : call.arguments) call.interpreter.companions().add_folder(call.text(folder));
    call.interpreter.forget_missing_files();
    return nullptr;
  };
}

}  // namespace episweep::dynare::matlab
