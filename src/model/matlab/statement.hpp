// MATLAB as it is written. An expression is a Syntax, whose word and parts depend on its kind:
//   index      "(" or "{", with what is indexed and then the subscripts; or ".", with the record and the
//   field list       "[" or "{", with the rows, each of which is a list operation  the operator; ":" has two
//   or three parts, or none where it stands for all call       the name of a handle such as @f; or "@", with
//   a list of names and the body
#pragma once

#include <functional>
#include <optional>

#include "expression/syntax.hpp"
#include "support/text.hpp"

namespace episweep::dynare::matlab {

struct Statement;
using Block = std::vector<Statement>;

struct Statement {
  enum class Kind {
    expression,
    assignment,  // the targets, and then the value
    choice,      // if: a condition for each body, but for else
    cases,       // switch: the value, and then the same
    for_loop,    // the name and the values
    while_loop,
    attempt,  // try: the name for the error, if any
    jump,     // break, continue or return
    global,
    function,  // lists of its results and its arguments; the place has its name
    dynare,    // the place has its first word
    broken
  };

  Kind kind;
  Syntax place;
  std::size_t end = 0;  // in the source
  std::vector<Syntax> parts = {};
  std::vector<Block> bodies = {};
  std::string text = {};  // an assignment's value as it is written, or why it is broken
};

// Returns the text with spaces in place of its comments. Dynare's comments differ from those of a .m file.
Source without_comments(Source source, bool is_mod_file);

// In Dynare's own statements a line's end is only a space.
enum class Dialect { matlab, dynare };

// Reads as much from `offset` as makes an expression, and moves `offset` past it and any spaces.
Syntax parse_expression(const std::shared_ptr<const Source>& source, std::size_t& offset, Dialect dialect);

// This is called at the start of each line of a .mod file. If one of Dynare's statements starts there, it
// returns that statement and moves the offset past it.
using ReadDynare = std::function<std::optional<Statement>(std::size_t& offset)>;

// What cannot be read becomes a broken statement, since it may never be run.
Block parse_statements(const std::shared_ptr<const Source>& source, const ReadDynare& read_dynare = {});

// Returns the word that starts here, if any.
std::string_view word_at(std::string_view text, std::size_t offset);
// Returns the offset past spaces, and past lines that are continued with three dots.
std::size_t skip_spaces(std::string_view text, std::size_t offset, bool and_lines);

}  // namespace episweep::dynare::matlab
