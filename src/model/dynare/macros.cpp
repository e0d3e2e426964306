#include "dynare/macros.hpp"

#include <set>

#include "dynare/cursor.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"

namespace episweep::dynare {
namespace {

struct Line {
  std::shared_ptr<const Source> source;
  std::string directive;  // empty for plain text
  std::size_t rest = 0;   // where what follows the directive starts
  std::size_t next = 0;   // for one that opens a block or a branch, the line that ends it
};

// Returns the line without a comment at its end.
std::string_view before_comment(std::string_view text) {
  bool quoted = false;
  for (std::size_t at = 0; at < text.size(); ++at) {
    quoted = quoted != (text[at] == '"');
    if (!quoted && text.substr(at).starts_with("//")) return text.substr(0, at);
  }
  return text;
}

// Finds where each block ends.
void match_blocks(std::vector<Line>& lines) {
  std::vector<Line*> open;
  for (std::size_t index = 0; index < lines.size(); ++index) {
    Line& line = lines[index];
    const std::string& word = line.directive;
    if (contains({"else", "elseif", "endif", "endfor"}, word)) {
      const bool fits = !open.empty() && (open.back()->directive == "for") == (word == "endfor") &&
                        (open.back()->directive != "else" || word == "endif");
      if (!fits)
        line.source->refuse_at(
            0, fmt::format("this @#{} has no @#{} to go with", word, word == "endfor" ? "for" : "if"));
      open.back()->next = index;
      open.pop_back();
    }
    if (contains({"if", "ifdef", "ifndef", "else", "elseif", "for"}, word)) open.push_back(&line);
  }
  if (!open.empty())
    open.back()->source->refuse_at(0, fmt::format("this is never closed. Add @#{}",
                                                  open.back()->directive == "for" ? "endfor" : "endif"));
}

std::vector<Line> split_lines(const NamedText& file) {
  std::vector<Line> lines;
  std::string_view left = file.text;
  int number = 0;
  const auto take_line = [&] {
    const std::string_view text = left.substr(0, left.find('\n'));
    left.remove_prefix(std::min(left.size(), text.size() + 1));
    ++number;
    return text;
  };
  while (!left.empty()) {
    std::string text(take_line());
    const std::string where = fmt::format("{}:{}", file.name, number);
    const bool is_directive = trim(text).starts_with("@#");
    if (is_directive) text = trim(before_comment(text));
    while (is_directive && text.ends_with("\\\\") && !left.empty())
      text.replace(text.size() - 2, 2, trim(before_comment(take_line())));
    Line& line =
        lines.emplace_back(Line{std::make_shared<const Source>(Source{std::move(text), {{0, where}}})});
    if (!is_directive) continue;
    Cursor cursor(line.source, 2);
    line.directive = lower_case(cursor.name("a directive, such as define").word);
    line.rest = cursor.offset();
  }
  match_blocks(lines);
  return lines;
}

class MacroExpander {
 public:
  MacroExpander(const std::vector<MacroSetting>& settings, Companions& companions)
      : settings_(settings), companions_(companions) {
    for (const MacroSetting& setting : settings) values_[setting.name] = setting.value;
  }

  Source expand(const NamedText& file) {
    result_.origins.push_back({0, file.name + ":1"});
    expand_file(file);
    for (const MacroSetting& setting : settings_) {
      if (!mentioned_.contains(setting.name))
        refuse(setting.where, "{} has no macro {}.{}", file.name, quote(setting.name),
               mentioned_.empty() ? "" : " " + suggest(setting.name, {mentioned_.begin(), mentioned_.end()}));
    }
    return std::move(result_);
  }

  const std::set<std::string>& notes() const { return budget_.notes; }

 private:
  struct Block {
    const std::string& file;
    const std::vector<Line>& lines;
  };

  void expand_file(const NamedText& file) {
    const std::vector<Line> lines = split_lines(file);
    run({file.name, lines}, 0, lines.size());
  }

  void run(const Block& block, std::size_t first, std::size_t end) {
    if (++depth_ > limits::macro_nesting && first < block.lines.size())
      block.lines[first].source->refuse_at(
          0, fmt::format("macros and included files are nested more than {} deep here, which is the limit",
                         limits::macro_nesting));
    for (std::size_t index = first; index < end; ++index) {
      const Line& line = block.lines[index];
      budget_.spend(1 + line.source->text.size() / 64, {.source = line.source});
      if (line.directive.empty()) {
        copy(line);
      } else if (line.directive == "for") {
        repeat(block, index);
        index = line.next;
      } else if (line.next != 0) {
        index = choose_branch(block, index);
      } else {
        obey(block, line);
      }
    }
    --depth_;
  }

  MacroValue evaluate(const Syntax& syntax) {
    std::vector<const Syntax*> names;
    syntax.find_names(names);
    for (const Syntax* name : names) mentioned_.insert(name->word);
    return evaluate_macro(syntax, values_, budget_);
  }

  static void require_end(Cursor& cursor) {
    if (!cursor.at_end()) cursor.refuse("the directive should end here. It takes no semicolon");
  }

  static Syntax last_expression(Cursor& cursor) {
    Syntax syntax = cursor.expression();
    require_end(cursor);
    return syntax;
  }

  void copy(const Line& line) {
    const std::string& text = line.source->text;
    result_.origins.push_back({result_.text.size(), line.source->where(0)});
    for (std::size_t at = 0; at < text.size();) {
      const std::size_t opening = std::min(text.find("@{", at), text.size());
      result_.text.append(text, at, opening - at);
      if (opening == text.size()) break;
      Cursor cursor(line.source, opening + 2);
      result_.text += evaluate(cursor.expression()).written();
      if (cursor.peek() != '}') cursor.refuse("a }} is missing here");
      at = cursor.offset() + 1;
    }
    result_.text += '\n';
    if (result_.text.size() > limits::expanded_model_bytes)
      line.source->refuse_at(
          0, "with its macros written out, the model is larger than 2 MB, which is the limit");
  }

  void repeat(const Block& block, std::size_t index) {
    const Line& line = block.lines[index];
    Cursor cursor(line.source, line.rest);
    const std::string name = cursor.name("one name, as in @#for i in 1:3").word;
    if (!cursor.take_word("in")) cursor.refuse("write this as @#for NAME in LIST");
    const Syntax list = cursor.expression();
    const Syntax condition =
        cursor.take_word("when") ? cursor.expression() : Syntax{.value = 1, .source = line.source};
    require_end(cursor);
    // Before Dynare 4.6, [1:3] meant 1:3.
    const bool is_range =
        list.kind == Syntax::Kind::list && list.parts.size() == 1 && list.parts[0].word == ":";
    const MacroValue values = evaluate(is_range ? list.parts[0] : list);
    if (values.type != MacroValue::Type::list)
      list.refuse("a loop needs a list, such as 1:3, and this is {}", quote(values.written()));
    for (const MacroValue& value : values.items) {
      values_[name] = value;
      if (is_true(evaluate(condition), condition)) run(block, index + 1, line.next);
    }
  }

  bool holds(const Line& line) {
    Cursor cursor(line.source, line.rest);
    if (line.directive == "else") return require_end(cursor), true;
    const Syntax condition = last_expression(cursor);
    if (!line.directive.ends_with("def")) return is_true(evaluate(condition), condition);
    if (condition.kind != Syntax::Kind::name) condition.refuse("this must be the name of a macro");
    mentioned_.insert(condition.word);
    return values_.contains(condition.word) == (line.directive == "ifdef");
  }

  // Runs the branch that holds, and returns the line of the @#endif.
  std::size_t choose_branch(const Block& block, std::size_t index) {
    for (bool chosen = false; block.lines[index].directive != "endif"; index = block.lines[index].next) {
      budget_.spend(1, {.source = block.lines[index].source});
      if (chosen || !holds(block.lines[index])) continue;
      chosen = true;
      run(block, index + 1, block.lines[index].next);
    }
    return index;
  }

  MacroValue read_definition(Cursor& cursor) {
    if (!cursor.take('('))
      return cursor.take('=') || !cursor.at_end() ? evaluate(last_expression(cursor))
                                                  : MacroValue{.number = 1};
    Syntax function = cursor.here();
    for (; !cursor.take(')'); cursor.take(',')) function.parts.push_back(cursor.name("an argument's name"));
    cursor.expect('=');
    function.parts.push_back(last_expression(cursor));
    std::vector<const Syntax*> names;
    function.parts.back().find_names(names);
    for (const Syntax* name : names) mentioned_.insert(name->word);
    return {.type = MacroValue::Type::text, .function = std::make_shared<const Syntax>(std::move(function))};
  }

  void obey(const Block& block, const Line& line) {
    Cursor cursor(line.source, line.rest);
    if (line.directive == "define") {
      const std::string name = cursor.name("the macro's name").word;
      const MacroValue value = read_definition(cursor);
      mentioned_.insert(name);
      if (std::none_of(settings_.begin(), settings_.end(),
                       [&](const MacroSetting& setting) { return setting.name == name; }))
        values_[name] = value;
      return;
    }
    if (line.directive == "echomacrovars") return;
    if (!contains({"include", "includepath", "error", "echo"}, line.directive))
      line.source->refuse_at(0, fmt::format("episweep has no directive @#{}. It has define, if, ifdef, "
                                            "ifndef, elseif, else, for, include, includepath, error and echo",
                                            line.directive));
    const Syntax syntax = last_expression(cursor);
    const std::string text = evaluate(syntax).written();
    if (line.directive == "error") syntax.refuse("the file stops here with @#error {}", quote(text));
    if (line.directive == "includepath") {
      for (const std::string& folder : split(text, ':')) companions_.add_folder(folder, false);
    }
    if (line.directive != "include") return;
    const NamedText file = companions_.read_included(text, block.file, syntax.where());
    budget_.spend(100 + file.text.size() / 8, syntax);
    expand_file(file);
  }

  const std::vector<MacroSetting>& settings_;
  Companions& companions_;
  MacroValues values_;
  std::set<std::string> mentioned_;
  MacroBudget budget_;
  Source result_;
  int depth_ = 0;
};

}  // namespace

Source expand_macros(const NamedText& file, const std::vector<MacroSetting>& settings, Companions& companions,
                     Names& notes) {
  MacroExpander expander(settings, companions);
  Source expanded = expander.expand(file);
  notes.insert(notes.end(), expander.notes().begin(), expander.notes().end());
  return expanded;
}

}  // namespace episweep::dynare
