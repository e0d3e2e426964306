#include "dynare/refusals.hpp"
#include "matlab/statement.hpp"
#include "support/limits.hpp"

namespace episweep::dynare::matlab {
namespace {

// Octave's words are among these.
bool closes_block(std::string_view word) {
  static const Names words{"end", "endif", "endfor", "endwhile", "endswitch", "endfunction", "end_try_catch"};
  return contains(words, word);
}

bool ends_body(std::string_view word) {
  static const Names words{"elseif", "else", "case", "otherwise", "catch", "function"};
  return closes_block(word) || contains(words, word);
}

class StatementParser {
 public:
  StatementParser(std::shared_ptr<const Source> source, const ReadDynare& read_dynare)
      : source_(std::move(source)), text_(source_->text), read_dynare_(read_dynare) {}

  Block read_all() {
    Block all;
    while (true) {
      for (Statement& statement : read_body()) all.push_back(std::move(statement));
      if (at_ == text_.size()) return all;
      all.push_back(read_guarded([&](Statement& statement) {
        if (statement.place.word != "function")
          statement.place.refuse("this {} closes no block. Remove it", statement.place.word);
        read_function(statement);
      }));
    }
  }

 private:
  using Kind = Statement::Kind;

  char letter() const { return at_ < text_.size() ? text_[at_] : '\0'; }
  std::string_view word() const { return word_at(text_, at_); }
  Syntax here() const {
    return {.kind = Syntax::Kind::name, .word = std::string(word()), .source = source_, .offset = at_};
  }
  void advance(std::size_t letters) { at_ = skip_spaces(text_, at_ + letters, false); }
  bool take(char mark) { return letter() == mark && (advance(1), true); }
  bool take_word(std::string_view keyword) { return word() == keyword && (advance(keyword.size()), true); }
  bool at_statement_end() const {
    return letter() == ';' || letter() == ',' || letter() == '\n' || letter() == 0;
  }
  Syntax expression() { return parse_expression(source_, at_, Dialect::matlab); }

  Syntax name() {
    Syntax syntax = here();
    if (letter() == '~') syntax.word = "~";
    if (syntax.word.empty()) syntax.refuse("this should be a name");
    advance(syntax.word.size());
    return syntax;
  }

  // Reads up to a word that ends the body, or to the end of the text.
  Block read_body() {
    Block body;
    while (true) {
      for (advance(0); at_ < text_.size() && (letter() == ';' || letter() == ',' || letter() == '\n');
           advance(1))
        is_matlab_line_ = is_matlab_line_ && letter() != '\n';
      if (at_ == text_.size() || ends_body(word())) return body;
      // Dynare hands a line to MATLAB whole, from the first word that it does not know.
      std::optional<Statement> dynares = read_dynare_ && !is_matlab_line_ ? read_dynare_(at_) : std::nullopt;
      body.push_back(dynares ? std::move(*dynares)
                             : read_guarded([&](Statement& statement) { read(statement); }));
    }
  }

  template <class Read>
  Statement read_guarded(Read read_into) {
    Statement statement{Kind::expression, here()};
    is_matlab_line_ = true;
    const int depth = depth_;
    if (const auto error = refusal_of([&] { read_into(statement); })) {
      at_ = std::min(text_.find('\n', std::max(at_, statement.place.offset + 1)), text_.size());
      depth_ = depth;
      statement = {.kind = Kind::broken, .place = statement.place, .text = error->what()};
    }
    statement.end = at_;
    return statement;
  }

  void read(Statement& statement) {
    const std::string& first = statement.place.word;
    if (first == "if" || first == "switch") return read_choice(statement);
    if (first == "for" || first == "parfor" || first == "while") return read_loop(statement);
    if (first == "try") return read_attempt(statement);
    if (first == "break" || first == "continue" || first == "return" || first == "global") {
      statement.kind = first == "global" ? Kind::global : Kind::jump;
      for (advance(first.size()); first == "global" && !at_statement_end();)
        statement.parts.push_back(name());
    } else if (is_command()) {
      read_command(statement);
    } else {
      read_assignment(statement);
    }
    if (!at_statement_end()) here().refuse("a ; or an operator is missing here");
  }

  // In MATLAB's command syntax, `load data.mat` means load('data.mat').
  bool is_command() const {
    const std::size_t after = at_ + word().size();
    const std::size_t next = skip_spaces(text_, after, false);
    if (after == at_ || next == after || next + 1 >= text_.size()) return false;
    const auto first = static_cast<unsigned char>(text_[next]);
    if (std::isalnum(first) != 0 || first == '\'' || first == '"' || first == '_') return true;
    return std::string_view("-./~").find(text_[next]) != std::string_view::npos &&
           std::string_view(" =(").find(text_[next + 1]) == std::string_view::npos;
  }

  void read_command(Statement& statement) {
    Syntax call{.kind = Syntax::Kind::index, .word = "(", .source = source_, .offset = at_};
    for (call.parts.push_back(name()); !at_statement_end(); advance(0)) {
      Syntax& argument =
          call.parts.emplace_back(Syntax{.kind = Syntax::Kind::text, .source = source_, .offset = at_});
      bool is_quoted = false;
      for (; letter() != '\n' && letter() != 0 &&
             (is_quoted || (!at_statement_end() && letter() != ' ' && letter() != '\t'));
           ++at_) {
        if (letter() == '\'' || letter() == '"') {
          is_quoted = !is_quoted;
        } else {
          argument.word += letter();
        }
      }
    }
    statement.parts.push_back(std::move(call));
  }

  void read_assignment(Statement& statement) {
    Syntax first = expression();
    if (!take('=')) return statement.parts.push_back(std::move(first));
    statement.kind = Kind::assignment;
    if (first.kind == Syntax::Kind::list && first.parts.size() == 1) {
      statement.parts = std::move(first.parts[0].parts);
    } else {
      statement.parts.push_back(std::move(first));
    }
    for (const Syntax& target : statement.parts) {
      const Syntax* root = &target;
      while (root->kind == Syntax::Kind::index) root = root->parts.data();
      if (root->kind != Syntax::Kind::name && (target.word != "~" || !target.parts.empty()))
        target.refuse("only a name can be given a value. To compare, write ==");
    }
    const std::size_t start = at_;
    statement.parts.push_back(expression());
    statement.text = text_.substr(start, at_ - start);
  }

  void read_nested_body(Statement& statement) {
    if (++depth_ > limits::expression_nesting)
      refuse_past_limit(statement.place,
                        fmt::format("blocks are nested more than {} deep here, which is the limit",
                                    limits::expression_nesting));
    statement.bodies.push_back(read_body());
    --depth_;
    is_matlab_line_ = true;
  }

  void read_end(const Statement& statement) {
    if (!closes_block(word()))
      statement.place.refuse("this {} is never closed. Add end", statement.place.word);
    advance(word().size());
  }

  void read_choice(Statement& statement) {
    const bool is_switch = statement.place.word == "switch";
    statement.kind = is_switch ? Kind::cases : Kind::choice;
    advance(word().size());
    statement.parts.push_back(expression());
    read_nested_body(statement);
    if (is_switch) statement.bodies.clear();
    while (take_word(is_switch ? "case" : "elseif")) {
      statement.parts.push_back(expression());
      read_nested_body(statement);
    }
    if (take_word(is_switch ? "otherwise" : "else")) read_nested_body(statement);
    read_end(statement);
  }

  void read_loop(Statement& statement) {
    statement.kind = statement.place.word == "while" ? Kind::while_loop : Kind::for_loop;
    advance(word().size());
    const bool has_brackets = statement.kind == Kind::for_loop && take('(');
    if (statement.kind == Kind::for_loop) {
      statement.parts.push_back(name());
      if (!take('=')) here().refuse("a loop is written: for i = 1:10");
    }
    statement.parts.push_back(expression());
    if (has_brackets && !take(')')) here().refuse("a ) is missing here");
    read_nested_body(statement);
    read_end(statement);
  }

  void read_attempt(Statement& statement) {
    statement.kind = Kind::attempt;
    advance(word().size());
    read_nested_body(statement);
    if (take_word("catch")) {
      // A name alone on the line of the catch is for the error.
      const std::size_t after = skip_spaces(text_, at_ + word().size(), false);
      const bool is_alone =
          after == text_.size() || std::string_view("\n;,").find(text_[after]) != std::string_view::npos;
      if (!word().empty() && is_alone && !ends_body(word()) &&
          !contains({"break", "continue", "return"}, word()))
        statement.parts.push_back(name());
      read_nested_body(statement);
    }
    read_end(statement);
  }

  Syntax read_names(char closing) {
    Syntax names{.kind = Syntax::Kind::list, .source = source_, .offset = at_};
    for (; !take(closing); take(',')) names.parts.push_back(name());
    return names;
  }

  // In a file of functions, a function may end where the next one begins.
  void read_function(Statement& statement) {
    statement.kind = Kind::function;
    advance(word().size());
    Syntax results = take('[') ? read_names(']') : Syntax{.kind = Syntax::Kind::list, .parts = {name()}};
    if (take('=')) {
      statement.place.word = name().word;
    } else {
      statement.place.word = results.parts.empty() ? "" : results.parts[0].word;
      results.parts.clear();
    }
    statement.parts = {std::move(results), take('(') ? read_names(')') : Syntax{.kind = Syntax::Kind::list}};
    read_nested_body(statement);
    if (closes_block(word())) advance(word().size());
  }

  std::shared_ptr<const Source> source_;
  std::string_view text_;
  const ReadDynare& read_dynare_;
  std::size_t at_ = 0;
  bool is_matlab_line_ = false;
  int depth_ = 0;
};

}  // namespace

Block parse_statements(const std::shared_ptr<const Source>& source, const ReadDynare& read_dynare) {
  return StatementParser(source, read_dynare).read_all();
}

}  // namespace episweep::dynare::matlab
