// Finding a function or a script by its name, and calling it.
#include "dynare/cursor.hpp"
#include "matlab/interpreter.hpp"
#include "matlab/vocabulary.hpp"
#include "support/encoding.hpp"
#include "support/limits.hpp"

namespace episweep::dynare::matlab {
namespace {

const Statement* find_defined(const Block& file, const std::string& name) {
  const auto found = std::ranges::find_if(file, [&](const Statement& statement) {
    return statement.kind == Statement::Kind::function && statement.place.word == name;
  });
  return found == file.end() ? nullptr : &*found;
}

std::string_view text_of(const Statement& statement) {
  return std::string_view(statement.place.source->text)
      .substr(statement.place.offset, statement.end - statement.place.offset);
}

Values call_built_in(const Function& function, Call call) {
  try {
    if (Value first = function(call)) call.more.insert(call.more.begin(), std::move(first));
  } catch (const NotKnown& lack) {
    if (!has_effects(call.name)) throw;
    call.place.refuse("what {} does here depends on {}", call.name, lack.reason);
  }
  // With other arguments the function could change other variables, which carry no check of that.
  if (call.wanted == 0 && has_effects(call.name)) call.steps.keep_assumed();
  if (call.more.size() < call.wanted)
    call.place.refuse("here {} gives {}", call.name, count_of(call.more.size(), "result"));
  call.more.resize(call.wanted);
  return std::move(call.more);
}

}  // namespace

const Value& Call::operator[](std::size_t index) const {
  if (index >= size()) place.refuse("{} needs at least {}", name, count_of(index + 1, "argument"));
  return arguments[index];
}

void Call::take_at_most(std::size_t count) const {
  if (size() > count)
    throw NotKnown{fmt::format("{} with {} at {}, a form that episweep does not have", name,
                               count_of(size(), "argument"), place.where())};
}

Interpreter::Code* Interpreter::find_code(const std::string& name) {
  if (const auto known = codes_.find(name); known != codes_.end())
    return known->second ? &*known->second : nullptr;
  // A file in another letter case does not hide a function that is built in.
  const bool is_built_in = library_.contains(name) || only_reports(name) || only_computes(name);
  const std::optional<Path> path =
      is_built_in ? companions_.find_exactly(name + ".m") : companions_.find(name + ".m");
  std::optional<Code>& code = codes_[name];
  if (path) {
    const std::string shown = companions_.full_path(*path).string();
    Source source{decode_text(companions_.look_at(*path, shown), shown), {{0, shown + ":1"}}};
    if (source.text.size() > limits::sweep_file_bytes)
      refuse(shown, "it is larger than 1 MB, which is the limit");
    for (std::size_t at = 0; (at = source.text.find('\n', at)) != std::string::npos;)
      source.origins.push_back({++at, fmt::format("{}:{}", shown, source.origins.size() + 1)});
    code = {*path,
            parse_statements(std::make_shared<const Source>(without_comments(std::move(source), false)))};
  }
  return code ? &*code : nullptr;
}

void Interpreter::forget_missing_code() {
  std::erase_if(codes_, [](const auto& entry) { return !entry.second; });
}

bool Interpreter::has_function(const std::string& name) {
  return library_.contains(name) || only_reports(name) || only_computes(name) || find_code(name) != nullptr;
}

std::optional<std::size_t> Interpreter::count_arguments(const std::string& name) {
  const Code* code = find_code(name);
  if (code == nullptr) return std::nullopt;
  const bool is_function = !code->statements.empty() && code->statements[0].kind == Statement::Kind::function;
  return is_function ? code->statements[0].parts[1].parts.size() : 0;
}

bool Interpreter::calls_unknown_code(const Syntax& syntax) {
  if (syntax.kind == Syntax::Kind::index && syntax.parts[0].kind == Syntax::Kind::name) {
    const std::string& name = syntax.parts[0].word;
    const bool is_called = syntax.word == "(" && !workspace_of(name).contains(name) && !only_reports(name);
    if (is_called && (!has_function(name) || find_code(name) != nullptr || may_solve_itself(name)))
      return true;
  }
  return std::ranges::any_of(syntax.parts, [&](const Syntax& part) { return calls_unknown_code(part); });
}

// This is only for a name with no arguments. A name with some could be any of MATLAB's many functions.
bool Interpreter::is_undefined(const std::string& name) {
  if (!is_trying() || has_function(name) || has_function(lower_case(name)) || may_have_value(name))
    return false;
  return file_ == nullptr || find_defined(*file_, name) == nullptr;
}

void Interpreter::refuse_unknown_name(const std::string& name, const Syntax& place) {
  if (const std::string advice = advice_on(name); !advice.empty())
    place.refuse("episweep does not have {}. {}", quote(name), advice);
  Names known{"var",     "varexo", "parameters",        "model", "initval", "endval",
              "histval", "shocks", "steady_state_model"};
  if (contains(known, name))
    place.refuse(
        "as in Dynare, a line that starts as MATLAB is MATLAB to its end, where {} means nothing. Give it a "
        "line of its own",
        quote(name));
  for (const auto& [other, variable] : variables()) known.push_back(other);
  for (const auto& [other, function] : library_) known.push_back(other);
  const std::string near = suggest(name, known);
  place.refuse(
      R"({} is no variable, and no function that episweep has. {}If it is in a file {}.m, put that beside the model, or give its folder in the sweep file: include = ["FOLDER"]. If it cannot change the solution, remove it)",
      quote(name), near.starts_with("Did") ? near + " " : "", name.substr(0, 64));
}

Values Interpreter::call_by_name(const std::string& name, const std::function<Values()>& arguments,
                                 std::size_t wanted, const Syntax& place) {
  if (const Statement* defined = file_ == nullptr ? nullptr : find_defined(*file_, name))
    return call_defined(*defined, *file_, arguments(), wanted, place);
  if (only_reports(name)) {
    arguments();
    note_skipped(place);
    if (may_fail(name))
      note_possible_failure(fmt::format("{} at {}, which episweep skips", name, place.where()));
    if (wanted == 0) return {};
    throw NotKnown{fmt::format("what {} gives at {}", name, place.where())};
  }
  // Authors often keep a copy of Dynare's solver beside their model.
  if (Code* code = may_solve_itself(name) ? nullptr : find_code(name))
    return call_file(*code, arguments(), wanted, place);
  const auto built_in =
      library_.find(frames_.back().declared != nullptr && !library_.contains(name) ? lower_case(name) : name);
  if (built_in != library_.end())
    return call_built_in(built_in->second, {{steps_, place}, *this, name, arguments(), wanted});
  if (only_computes(name)) {
    arguments();
    throw NotKnown{fmt::format("{} at {}, a function that episweep does not have", name, place.where())};
  }
  // A function handle may be called from outside the file that defines its function.
  for (const auto& [file, code] : codes_) {
    if (const Statement* defined = code && code->is_input ? find_defined(code->statements, name) : nullptr)
      return call_defined(*defined, code->statements, arguments(), wanted, place);
  }
  if (advice_on(name).empty() && wanted > 0) blame_missing_file(name);
  refuse_unknown_name(name, place);
}

Values Interpreter::call_file(Code& code, Values arguments, std::size_t wanted, const Syntax& place) {
  if (!std::exchange(code.is_input, true)) companions_.read(code.path, place.where());
  const Block& statements = code.statements;
  if (!statements.empty() && statements[0].kind == Statement::Kind::function)
    return call_defined(statements[0], statements, std::move(arguments), wanted, place);
  if (!arguments.empty() || wanted > 0)
    place.refuse("{} is a script, which takes no arguments and gives no result", quote(code.path.string()));
  const Setting file(file_, &statements);
  run(statements);
  return {};
}

Value Interpreter::variables_of_script(const std::string& name, const Syntax& place) {
  Code* code = find_code(name);
  if (code == nullptr) refuse_unknown_name(name, place);
  return run_in_frame({}, [&] {
    call_file(*code, {}, 0, place);
    std::vector<std::pair<std::string, Value>> fields;
    for (const auto& [key, variable] : variables()) fields.emplace_back(key, read(key));
    std::erase_if(fields, [](const auto& field) { return !field.second; });
    return Values{make_record(fields)};
  })[0];
}

Values Interpreter::run_in_frame(Frame frame, const std::function<Values()>& action) {
  const Setting<const Indexed*> indexed(indexed_, nullptr);
  frames_.push_back(std::move(frame));
  try {
    Values results = action();
    frames_.pop_back();
    return results;
  } catch (...) {
    frames_.pop_back();
    throw;
  }
}

Values Interpreter::call_defined(const Statement& function, const Block& file, Values arguments,
                                 std::size_t wanted, const Syntax& place) {
  const std::vector<Syntax>& results = function.parts[0].parts;
  const std::vector<Syntax>& names = function.parts[1].parts;
  Frame frame{.counts = {arguments.size(), wanted}};
  if (!names.empty() && names.back().word == "varargin") {
    const std::size_t named = std::min(names.size() - 1, arguments.size());
    frame.variables["varargin"] = {
        make_cells(1, arguments.size() - named,
                   {arguments.begin() + static_cast<std::ptrdiff_t>(named), arguments.end()})};
    arguments.resize(named);
  }
  if (!results.empty() && results.back().word == "varargout" && wanted >= results.size())
    place.refuse("episweep does not have varargout. Name the results of {}", function.place.word);
  if (arguments.size() > names.size() || wanted > results.size())
    Site{steps_, place}.fail("{} takes {} and gives {}", function.place.word,
                             count_of(names.size(), "argument"), count_of(results.size(), "result"));
  for (std::size_t i = 0; i < arguments.size(); ++i)
    frame.variables[names[i].word] = {std::move(arguments[i])};
  const Setting running_file(file_, &file);
  return run_in_frame(std::move(frame), [&] {
    run(function.bodies[0]);
    Values found;
    for (std::size_t i = 0; i < wanted; ++i) {
      found.push_back(read(results[i].word));
      if (!found.back())
        Site{steps_, results[i]}.fail("the function ends without giving {} a value", results[i].word);
    }
    return found;
  });
}

Values Interpreter::call(const Value& function, Values arguments, std::size_t wanted, const Syntax& place) {
  const Site site{steps_, place};
  const Setting depth(depth_, deeper(place));
  steps_.spend(0, place);
  if (!site.settled(function).definition)
    return call_by_name(
        function->is(Array::Type::function) ? function->text : site.text(function),
        [&] { return std::move(arguments); }, wanted, place);
  const Syntax& definition = *function->definition;
  const std::vector<Syntax>& names = definition.parts[0].parts;
  if (arguments.size() > names.size())
    site.fail("this function takes {}", count_of(names.size(), "argument"));
  Frame frame;
  for (std::size_t i = 0; i < function->names.size(); ++i)
    frame.variables[function->names[i]] = {function->items[i]};
  for (std::size_t i = 0; i < arguments.size(); ++i)
    frame.variables[names[i].word] = {std::move(arguments[i])};
  return run_in_frame(std::move(frame), [&] {
    Values results = evaluate_all(definition.parts[1], wanted);
    if (results.size() < wanted) place.refuse("this function gives {}", count_of(results.size(), "result"));
    return results;
  });
}

// Judges by the words of the text alone, and by those of the files that it names.
bool Interpreter::may_solve(std::string_view text, std::set<std::string>& seen) {
  for (std::size_t at = 0; at < text.size(); ++at) {
    const std::string word(word_at(text, at));
    const bool is_field = at > 0 && text[at - 1] == '.';
    at += word.size();
    if (word.empty() || is_field || only_reports(word) || !seen.insert(word).second) continue;
    if (may_solve_itself(lower_case(word))) return true;
    const Statement* defined = file_ == nullptr ? nullptr : find_defined(*file_, word);
    if (defined != nullptr && may_solve(text_of(*defined), seen)) return true;
    // A variable is no call, though a script may have its name in another letter case.
    const bool is_variable =
        variables().contains(word) || text.substr(skip_spaces(text, at, false)).starts_with('=');
    if (is_variable && !companions_.find_exactly(word + ".m")) continue;
    const Code* code = nullptr;
    // A file that cannot be read cannot be run either.
    refusal_of([&] { code = find_code(word); });
    if (code != nullptr && !code->statements.empty() &&
        may_solve(code->statements[0].place.source->text, seen))
      return true;
  }
  return false;
}

bool Interpreter::may_solve(const Statement& statement) {
  if (statement.kind == Statement::Kind::dynare) return may_solve_itself(lower_case(statement.place.word));
  std::set<std::string> seen;
  return statement.kind != Statement::Kind::function && may_solve(text_of(statement), seen);
}

}  // namespace episweep::dynare::matlab
