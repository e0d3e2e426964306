// load, and the others that name files. `save` writes nothing, but what it would have written can be loaded.
#include "dynare/cursor.hpp"
#include "matlab/interpreter.hpp"
#include "matlab/mat_file.hpp"
#include "matlab/number_tables.hpp"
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

// A missing file is an error. Outside a try, its value is only not known, since the solve may never use it.
Path find_input(const Call& call, const std::string& file) {
  if (const std::optional<Path> found = call.interpreter.companions().find(file)) return *found;
  for (const char* writer : {"fopen", "writetable", "writecell", "diary"}) {
    if (call.interpreter.is_trying() && call.interpreter.has_skipped(writer))
      throw NotKnown{fmt::format("the file {}, which {} may have written", quote(file), writer)};
  }
  if (call.wanted > 0 && !call.interpreter.is_trying())
    throw NotKnown{call.interpreter.lack_file(file, call.place)};
  call.fail("{}", describe_missing_file(file));
}

// Returns a record of a MAT-file's variables, or the numbers of a text file.
Value read_data(const Call& call, const Request& request) {
  if (Value saved = call.interpreter.saved(request.file)) return call.settled(saved), saved;
  Companions& companions = call.interpreter.companions();
  const Path found = find_input(call, request.file);
  std::string bytes = companions.read(found, call.place.where());
  if (lower_case(found.extension().string()) != ".mat" && !contains(request.options, "-mat"))
    return read_loaded_table(call, decode_text(std::move(bytes), request.file), request.file);
  return read_mat_file(call, companions.full_path(found), bytes, request.variables);
}

// csvread(file, lines, columns) and dlmread(file, separator, lines, columns) skip so many of each.
Value read_delimited(Call& call) {
  const std::size_t offsets_at = call.name == "csvread" ? 1 : 2;
  call.take_at_most(call.size() == offsets_at + 2 ? call.size() : offsets_at);
  const std::string file = Path(call.text(call[0])).lexically_normal().string();
  if (const Value saved = call.interpreter.saved(file))
    return call.settled(saved), call.take_at_most(0), nullptr;
  TableLayout layout{offsets_at == 1 ? "," : (call.size() > 1 ? call.text(call[1]) : "")};
  if (layout.separator == "\\t") layout.separator = "\t";
  if (call.size() > offsets_at) {
    layout.skipped_lines = call.count(call[offsets_at]);
    layout.skipped_columns = call.count(call[offsets_at + 1]);
  }
  std::string bytes = call.interpreter.companions().read(find_input(call, file), call.place.where());
  call.interpreter.note_loaded(file, "all that " + call.place.where() + " reads");
  return read_delimited_table(call, decode_text(std::move(bytes), file), file, layout);
}

Value load(Call& call) {
  Request request;
  Value data;
  try {
    request = read_request(call);
    Interpreter& interpreter = call.interpreter;
    const bool is_missing = !interpreter.is_trying() && !interpreter.saved(request.file) &&
                            !interpreter.companions().find(request.file);
    if (is_missing && call.wanted > 0) return interpreter.load_missing_record(request.file, call.place);
    if (is_missing && interpreter.is_certain())
      return interpreter.load_missing(request.file, request.variables, call.place), nullptr;
    data = read_data(call, request);
  } catch (const NotKnown& lack) {
    if (call.wanted > 0) throw;
    call.place.refuse("what this loads depends on {}", lack.reason);
  }
  const bool is_input = !call.interpreter.saved(request.file);
  if (call.wanted > 0 && is_input)
    call.interpreter.note_loaded(request.file, "all that " + call.place.where() + " reads");
  if (call.wanted > 0) return data;
  // A scenario that named another file could get other variables.
  call.steps.keep_assumed();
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
  bool is_plain = std::ranges::all_of(request.options, [](const std::string& option) {
    return option.starts_with("-v") || option == "-mat";
  });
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
  const bool is_file =
      interpreter.saved(Path(name).lexically_normal().string()) || interpreter.companions().find(name);
  if (call.name == "isfile") return call.logical(is_file);
  if (kind == "builtin") call.take_at_most(0);
  if (kind != "dir" && (is_file || (is_identifier(name) && interpreter.has_function(name))))
    return call.scalar(2);
  if (interpreter.companions().has_folder(name)) return call.scalar(7);
  // The file may have made the folder, with a command that is skipped.
  if (kind == "dir") call.take_at_most(0);
  return call.scalar(0);
}

// Each argument lists folders with colons between them. They are searched in the order given.
Value add_path(Call& call) {
  Names folders;
  bool is_last = false;
  for (const Value& argument : call.arguments) {
    const std::string text = call.text(argument);
    is_last = is_last || text == "-end";
    if (!text.starts_with('-')) std::ranges::move(split(text, ':'), std::back_inserter(folders));
  }
  if (!is_last) std::ranges::reverse(folders);
  for (const std::string& folder : folders) call.interpreter.companions().add_folder(folder, is_last);
  call.interpreter.forget_missing_code();
  return nullptr;
}

}  // namespace

void add_file_functions(Library& library) {
  library["load"] = load;
  library["csvread"] = library["dlmread"] = read_delimited;
  library["save"] = save;
  library["csvwrite"] = library["dlmwrite"] = [](Call& call) {
    call.interpreter.note_skipped(call.place);
    call.interpreter.save(Path(call.text(call[0])).lexically_normal().string(),
                          make_not_known("what is saved at " + call.place.where()));
    return nullptr;
  };
  library["exist"] = library["isfile"] = exist;
  library["genpath"] = [](Call& call) {
    return make_text(call.interpreter.companions().list_folders(call.text(call[0])));
  };
  library["addpath"] = add_path;
}

}  // namespace episweep::dynare::matlab
