// Functions of variables by their names, and of structs.
#include "matlab/interpreter.hpp"

namespace episweep::dynare::matlab {
namespace {

Value first_of(Call& call, Values results) {
  if (results.empty()) return nullptr;
  call.more.assign(results.begin() + 1, results.end());
  return results[0];
}

std::string code_in(const Call& call, std::size_t argument) { return join(call.texts(call[argument]), ""); }

void require_base(const Call& call) {
  if (call.text(call[0]) != "base")
    call.place.refuse("episweep has {} only for the workspace 'base'", call.name);
}

Value clear(Call& call) {
  Names names;
  for (const Value& argument : call.arguments) names.push_back(call.text(argument));
  const auto except = std::ranges::find(names, "-except");
  const bool clears_all = except == names.begin() || contains(names, "all") || contains(names, "variables");
  const auto is_among = [](const std::string& name, auto first, auto end) {
    return std::any_of(first, end, [&](const std::string& pattern) {
      return pattern.ends_with('*') ? name.starts_with(pattern.substr(0, pattern.size() - 1))
                                    : name == pattern;
    });
  };
  std::erase_if(call.interpreter.variables(), [&](const auto& entry) {
    return (clears_all || is_among(entry.first, names.begin(), except)) &&
           !is_among(entry.first, except, names.end());
  });
  return nullptr;
}

const Array& record_in(const Call& call) {
  if (!call.settled(call[0]).is(Array::Type::record))
    call.place.refuse("{} needs a struct, and it has {}", call.name, describe(*call[0]));
  return *call[0];
}

Value is_field(Call& call) {
  call.take_at_most(2);
  const bool has_it = call.settled(call[0]).is(Array::Type::record) && call[0]->field(call.text(call[1]));
  if (!has_it && call[0]->is_partial)
    throw NotKnown{
        fmt::format("whether Dynare has the field {}, at {}", quote(call.text(call[1])), call.place.where())};
  return call.logical(has_it);
}

Value make_struct(Call& call) {
  Value record = make_record({});
  for (std::size_t i = 0; i < call.size(); i += 2) {
    const bool is_cells = call[i + 1]->is(Array::Type::cells);
    if (is_cells && !call[i + 1]->is_scalar()) call.take_at_most(0);
    call.nest(*record,
              record->field_to_set(call.text(call[i])) = is_cells ? call[i + 1]->items[0] : call[i + 1]);
  }
  return record;
}

Value stop(Call& call, std::size_t message_at) {
  const bool has_text = call.size() > message_at && call[message_at]->is(Array::Type::text);
  call.interpreter.stop_with_error(has_text ? call[message_at]->text : call.name, call.place);
  return nullptr;
}

}  // namespace

void add_workspace_functions(Library& library) {
  library["eval"] = [](Call& call) -> Value {
    call.take_at_most(call.wanted == 0 ? 2 : 1);
    if (call.size() == 2)
      return call.interpreter.try_text(code_in(call, 0), code_in(call, 1), call.place), nullptr;
    return first_of(call, call.interpreter.run_text(code_in(call, 0), call.wanted, false, call.place));
  };
  library["evalin"] = [](Call& call) {
    require_base(call);
    call.take_at_most(2);
    return first_of(call, call.interpreter.run_text(code_in(call, 1), call.wanted, true, call.place));
  };
  library["assignin"] = [](Call& call) {
    require_base(call);
    if (contains(dynare_globals(), code_in(call, 1)))
      call.place.refuse("episweep cannot follow this. Write global {0}, and assign to {0}", code_in(call, 1));
    call.interpreter.write_in_base(code_in(call, 1), call[2]);
    return nullptr;
  };
  library["feval"] = [](Call& call) {
    return first_of(call, call.interpreter.call(call[0], {call.arguments.begin() + 1, call.arguments.end()},
                                                call.wanted, call.place));
  };
  library["run"] = [](Call& call) {
    const std::string script = Path(code_in(call, 0)).replace_extension().string();
    if (call.interpreter.is_trying() && !call.interpreter.has_function(script))
      call.fail("there is no script {}", quote(script));
    call.interpreter.call(make_text(script), {}, 0, call.place);
    return nullptr;
  };
  library["str2func"] = [](Call& call) {
    const std::string text = code_in(call, 0);
    return first_of(
        call, call.interpreter.run_text(text.starts_with('@') ? text : "@" + text, 1, false, call.place));
  };
  library["deal"] = [](Call& call) {
    return first_of(call, call.size() == 1 ? Values(call.wanted, call[0]) : call.arguments);
  };
  library["clear"] = library["clearvars"] = clear;
  library["nargin"] = [](Call& call) {
    return call.scalar(static_cast<double>(call.interpreter.call_counts().first));
  };
  library["nargout"] = [](Call& call) {
    return call.scalar(static_cast<double>(call.interpreter.call_counts().second));
  };
  library["isunix"] = [](Call& call) { return call.logical(true); };
  library["isoctave"] = library["ispc"] = library["ismac"] = library["matlab_ver_less_than"] =
      library["verLessThan"] = [](Call& call) { return call.logical(false); };
  // An empty message is no error.
  library["error"] = [](Call& call) {
    return call.size() == 1 && call[0]->is(Array::Type::text) && call[0]->size() == 0 ? nullptr
                                                                                      : stop(call, 0);
  };
  library["rethrow"] = [](Call& call) { return stop(call, 1); };
  library["assert"] = [](Call& call) {
    call.interpreter.unless(call[0], call.place, [&] { stop(call, 1); });
    return nullptr;
  };
  library["struct"] = make_struct;
  library["isfield"] = is_field;
  library["fieldnames"] = [](Call& call) {
    return call.take_at_most(record_in(call).is_partial ? 0 : 1), make_texts(call[0]->names);
  };
  library["getfield"] = [](Call& call) {
    Value field = record_in(call).field(call.text(call[1]));
    call.take_at_most(field ? 2 : 0);
    return field;
  };
  library["setfield"] = [](Call& call) {
    call.take_at_most(3);
    Value record = std::make_shared<Array>(record_in(call));
    call.nest(*record, record->field_to_set(call.text(call[1])) = call[2]);
    return record;
  };
}

}  // namespace episweep::dynare::matlab
