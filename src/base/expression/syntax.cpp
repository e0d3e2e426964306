#include "expression/syntax.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <tao/pegtl/ascii.hpp>
#include <tao/pegtl/memory_input.hpp>
#include <tao/pegtl/parse.hpp>
#include <tao/pegtl/rules.hpp>

#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"

namespace episweep {
namespace {

// No rule backtracks over an action, so the actions can build the tree as they go.
namespace grammar {

using namespace tao::pegtl;  // NOLINT(google-build-using-namespace)

enum Mistake : std::size_t {
  no_value,
  open_bracket,
  open_list,
  open_quote,
  two_powers,
  two_comparisons,
  two_stars
};
constexpr std::array<const char*, 7> advice{"a number, a name or ( is missing here",
                                            "a ) or an operator is missing here",
                                            "a ] or a comma is missing here",
                                            "this quote is never closed",
                                            "a^b^c could mean (a^b)^c or a^(b^c). Add the brackets",
                                            "comparisons do not chain. Write a < b < c as (a < b) * (b < c)",
                                            "a power is written with ^"};

template <Mistake>
struct Complain : success {};
template <class Rule, Mistake Which>
struct Require : sor<Rule, Complain<Which>> {};
template <class Rule, Mistake Which>
struct Forbid : opt<at<Rule>, Complain<Which>> {};
struct Enter : success {};
struct Leave : success {};
template <class Rule>
struct Nested : seq<Enter, Rule, Leave> {};
struct Gap : star<space> {};

struct Expression;
struct Number : seq<sor<seq<plus<digit>, opt<one<'.'>, star<digit>>>, seq<one<'.'>, plus<digit>>>,
                    opt<one<'e', 'E', 'd', 'D'>, opt<one<'+', '-'>>, plus<digit>>> {};
struct Name : identifier {};
template <char Mark>
struct Quoted : seq<at<one<Mark>>, Require<seq<one<Mark>, until<one<Mark>, not_one<'\n'>>>, open_quote>> {};
struct Text : sor<Quoted<'"'>, Quoted<'\''>> {};

struct Item : seq<Expression> {};
template <char End, Mistake Which>
struct Items : seq<Gap, sor<one<End>, seq<Item, star<one<','>, Gap, Item>, Require<one<End>, Which>>>> {};
struct BeginCall : one<'('> {};
struct BeginList : one<'['> {};
struct BeginIndex : one<'['> {};
// Dynare's expectation(-1)(x) becomes one call with both values.
struct Expectation : seq<at<istring<'e', 'x', 'p', 'e', 'c', 't', 'a', 't', 'i', 'o', 'n'>, Gap, one<'('>>,
                         Name, Gap, BeginCall, Items<')', open_bracket>,
                         opt<at<Gap, one<'('>>, Gap, one<'('>, Items<')', open_bracket>>> {};
struct Value
    : Require<sor<Number, Text, Expectation, seq<Name, Gap, opt<BeginCall, Items<')', open_bracket>>>,
                  seq<one<'('>, Gap, Expression, Require<one<')'>, open_bracket>>,
                  seq<BeginList, Items<']', open_list>>>,
              no_value> {};
struct Operand : seq<Value, opt<BeginIndex, Items<']', open_list>>, Gap> {};

template <class Rule>
struct Operator : seq<Rule> {};
template <class Rule, class Right>
struct Prefix : seq<Operator<Rule>, Gap, Nested<Right>> {};
template <class Rule, class Right>
struct Infix : seq<Operator<Rule>, Gap, Right> {};
template <class Rule, class Next>
struct Chain : seq<Next, star<Infix<Rule, Next>>> {};

struct Sign : one<'+', '-', '!'> {};
struct Exponent : sor<Prefix<Sign, Exponent>, Operand> {};
struct Power : seq<Operand, Forbid<two<'*'>, two_stars>,
                   opt<Infix<one<'^'>, Exponent>, Forbid<one<'^'>, two_powers>>> {};
struct Signed : sor<Prefix<Sign, Signed>, Power> {};
struct Product : Chain<one<'*', '/'>, Signed> {};
struct Sum : Chain<one<'+', '-'>, Product> {};
struct Range : Chain<one<':'>, Sum> {};
struct Compares : sor<seq<one<'<', '>'>, opt<one<'='>>>, seq<one<'=', '!'>, one<'='>>, keyword<'i', 'n'>> {};
struct Comparison : seq<Range, opt<Infix<Compares, Range>, Forbid<Compares, two_comparisons>>> {};
struct Negation : sor<Prefix<keyword<'n', 'o', 't'>, Negation>, Comparison> {};
struct Conjunction : Chain<sor<keyword<'a', 'n', 'd'>, two<'&'>>, Negation> {};
struct Expression : Nested<Chain<sor<keyword<'o', 'r'>, two<'|'>>, Conjunction>> {};

}  // namespace grammar

class TreeBuilder {
 public:
  explicit TreeBuilder(std::shared_ptr<const Source> source) : source_(std::move(source)) {}

  Syntax& top() { return stack_.back(); }
  [[noreturn]] void complain(const char* place, std::string_view message) const {
    source_->refuse_at(place - source_->text.data(), message);
  }

  void push(Syntax::Kind kind, std::string_view word) {
    stack_.push_back({kind,
                      std::string(word),
                      0,
                      {},
                      source_,
                      static_cast<std::size_t>(word.data() - source_->text.data())});
  }

  void push_number(std::string_view word) {
    push(Syntax::Kind::number, word);
    std::string digits(word);
    std::replace_if(
        digits.begin(), digits.end(), [](char letter) { return letter == 'd' || letter == 'D'; }, 'e');
    if (std::from_chars(digits.data(), digits.data() + digits.size(), top().value).ec != std::errc())
      complain(word.data(), "this number is too large or too small for float64");
  }

  // Makes the top of the stack the last part of the item under it.
  void attach() {
    Syntax part = std::move(top());
    stack_.pop_back();
    top().height = std::max(top().height, part.height + 1);
    if (top().height > limits::expression_height)
      top().refuse("this expression has more than {} operations in a row, which is the limit. Split it",
                   limits::expression_height);
    top().parts.push_back(std::move(part));
  }

  // Makes the item under the top of the stack the top's first part.
  void attach_left() {
    std::swap(top(), stack_[stack_.size() - 2]);
    attach();
  }

  void attach_both() {
    Syntax right = std::move(top());
    stack_.pop_back();
    attach_left();
    stack_.push_back(std::move(right));
    attach();
  }

  void nest(const char* place, int change) {
    depth_ += change;
    if (depth_ > limits::expression_nesting)
      complain(place, fmt::format("this is nested more than {} deep, which is the limit. Split it",
                                  limits::expression_nesting));
  }

 private:
  std::shared_ptr<const Source> source_;
  std::vector<Syntax> stack_;
  int depth_ = 0;
};

template <class Rule>
struct Build : tao::pegtl::nothing<Rule> {};

#define EPISWEEP_ON(action)                                             \
  template <class Input>                                                \
  static void apply(const Input& input, TreeBuilder& tree) {            \
    [[maybe_unused]] const std::string_view text = input.string_view(); \
    action;                                                             \
  }

// clang-format off
template <grammar::Mistake Which> struct Build<grammar::Complain<Which>> { EPISWEEP_ON(tree.complain(text.data(), grammar::advice[Which])) };
template <> struct Build<grammar::Enter> { EPISWEEP_ON(tree.nest(text.data(), 1)) };
template <> struct Build<grammar::Leave> { EPISWEEP_ON(tree.nest(text.data(), -1)) };
template <> struct Build<grammar::Number> { EPISWEEP_ON(tree.push_number(text)) };
template <> struct Build<grammar::Name> { EPISWEEP_ON(tree.push(Syntax::Kind::name, text)) };
template <> struct Build<grammar::Text> { EPISWEEP_ON(tree.push(Syntax::Kind::text, text.substr(1, text.size() - 2))) };
template <> struct Build<grammar::BeginCall> { EPISWEEP_ON(tree.top().kind = Syntax::Kind::call) };
template <> struct Build<grammar::BeginList> { EPISWEEP_ON(tree.push(Syntax::Kind::list, text)) };
template <> struct Build<grammar::BeginIndex> { EPISWEEP_ON(tree.push(Syntax::Kind::index, text); tree.attach_left()) };
template <> struct Build<grammar::Item> { EPISWEEP_ON(tree.attach()) };
template <class Rule> struct Build<grammar::Operator<Rule>> { EPISWEEP_ON(tree.push(Syntax::Kind::operation, text)) };
template <class Rule, class Right> struct Build<grammar::Prefix<Rule, Right>> { EPISWEEP_ON(tree.attach()) };
template <class Rule, class Right> struct Build<grammar::Infix<Rule, Right>> { EPISWEEP_ON(tree.attach_both()) };
// clang-format on

#undef EPISWEEP_ON

}  // namespace

void Syntax::find_names(std::vector<const Syntax*>& names) const {
  if (kind == Kind::name) names.push_back(this);
  for (const Syntax& part : parts) part.find_names(names);
}

Syntax parse_expression_at(const std::shared_ptr<const Source>& source, std::size_t& offset) {
  const char* start = source->text.data();
  tao::pegtl::memory_input<tao::pegtl::tracking_mode::lazy> input(start + offset, start + source->text.size(),
                                                                  "");
  TreeBuilder tree(source);
  tao::pegtl::parse<tao::pegtl::seq<grammar::Gap, grammar::Expression>, Build>(input, tree);
  offset = input.current() - start;
  return std::move(tree.top());
}

Syntax parse_expression(std::string text, const std::string& where) {
  if (text.size() > limits::expression_bytes)
    refuse(where, "this expression is longer than {} characters, which is the limit. Split it",
           with_commas(limits::expression_bytes));
  const auto source = std::make_shared<const Source>(Source{std::move(text), {{0, where}}});
  std::size_t end = 0;
  Syntax syntax = parse_expression_at(source, end);
  if (end == source->text.size()) return syntax;
  switch (source->text[end]) {
    case '=':
      source->refuse_at(end, "to compare two values, write ==");
    case ')':
      source->refuse_at(end, "this ) closes no bracket");
    case ',':
      source->refuse_at(end, "a comma cannot stand here. Write decimals with a point, such as 0.25");
    case '&':
    case '|':
      source->refuse_at(end, "write these as the words and, or");
    default:
      source->refuse_at(
          end, "an operator is missing here. The operators are + - * / ^ < <= > >= == != and or not");
  }
}

}  // namespace episweep
