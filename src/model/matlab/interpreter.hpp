// Runs the MATLAB of a .mod file and of the .m files beside it. It reads files, but starts no program and
// writes nothing.
#pragma once

#include <set>

#include "dynare/companions.hpp"
#include "matlab/value.hpp"

namespace episweep::dynare::matlab {

class Interpreter;

// A Setting gives a variable a value for as long as the Setting lives.
template <class T>
class Setting {
 public:
  Setting(T& variable, T value) : variable_(variable), before_(std::exchange(variable, std::move(value))) {}
  ~Setting() { variable_ = std::move(before_); }
  Setting(const Setting&) = delete;
  Setting& operator=(const Setting&) = delete;

 private:
  T& variable_;
  T before_;
};

// Holds the arguments of one call of a built-in function.
struct Call : Site {
  std::size_t size() const { return arguments.size(); }
  // Refuses a call that lacks this argument.
  const Value& operator[](std::size_t index) const;
  // Throws NotKnown if there are more arguments. So take_at_most(0) marks any form that episweep lacks.
  void take_at_most(std::size_t count) const;

  Interpreter& interpreter;
  const std::string& name;
  Values arguments;
  std::size_t wanted;  // how many results the caller takes
  Values more = {};    // the results after the first
};

// A function returns its first result, or null.
using Function = std::function<Value(Call&)>;
using Library = std::map<std::string, Function>;

void add_number_functions(Library& library);
void add_reductions(Library& library);
void add_array_functions(Library& library);
void add_text_functions(Library& library);
void add_number_texts(Library& library);
void add_workspace_functions(Library& library);
void add_file_functions(Library& library);
void add_root_finders(Library& library);

struct Variable {
  Value value;
  Expr checks = {};       // the checks that the value rests on
  std::string file = {};  // the file that it was loaded from
};
using Variables = std::map<std::string, Variable>;

// Returns the names of the variables that Dynare's commands read.
const Names& dynare_globals();

std::string describe_missing_file(const std::string& file);

// The host runs Dynare's statements, and hears of what the MATLAB does to Dynare's state.
class Host {
 public:
  virtual ~Host() = default;
  virtual void run(const Statement& statement) = 0;
  virtual bool has_solved() const = 0;
  // M_, oo_ or options_ has changed: in this field, or in any if it is empty.
  virtual void follow_change(const std::string& name, const std::string& field,
                             const Statement& statement) = 0;
  // Hears that a name of the base workspace gets a value, and returns what is to stand for that value.
  // `is_plain` says that this happens outside any loop, and in every scenario.
  virtual Value name_value(const std::string& name, Value value, const Statement& statement,
                           bool is_plain) = 0;
  // Returns the sweep's number for a name that `load` would have set, or null if the sweep gives none.
  virtual Value stand_in(const std::string& name, const std::string& file, const Statement& load) = 0;
};

// Where the branches of an `if` on the unknowns cannot be merged, as when one returns early, the function
// takes the one that it would at the guess.
struct RootSearch {
  Exprs guess;
  Expr takes_same_branches;  // a formula of the unknowns

  static Exprs at(const Exprs& point, const Exprs& formulas);
  static Expr at(const Exprs& point, Expr formula) { return at(point, Exprs{formula})[0]; }
};

// In Dynare's expressions, this returns the value of a name that the model declares, and null for any other.
using Declarations = std::function<Value(const std::string& name)>;

class Interpreter {
 public:
  Interpreter(StepList& steps, Companions& companions, Refusals& refusals, Host& host);

  // Runs up to the last statement that may solve the model, or all statements if none has solved it.
  void run_file(const Block& statements);
  // Runs one statement, and notes its refusal in place of throwing it.
  void run_alone(const Statement& statement) { run_recovering(statement); }
  Values evaluate_for_dynare(const Syntax& syntax, const Declarations& declared, std::size_t wanted = 1);
  // Calls a function that is given by a handle, or by its name as text.
  Values call(const Value& function, Values arguments, std::size_t wanted, const Syntax& place);
  // A statement that changes more than variables calls this. It must then run in all scenarios or in none.
  void require_certain();
  bool is_certain() const { return condition_.is(1); }
  // A statement calls this if it depends on how many rounds the loops make, other than through variables.
  void require_every_round() { steps_.keep(stretched_); }
  // A root search calls this, since it could fail in a round that the scenario does not make.
  void require_no_spare_rounds() const;
  bool is_trying() const { return attempt_ != nullptr; }
  // Within a try, notes that the present statement may fail, for all that episweep can tell.
  void note_possible_failure(const std::string& reason);
  void unless(const Value& condition, const Syntax& place, const std::function<void()>& action);
  void stop_with_error(const std::string& message, const Syntax& place);

  // These use the present workspace. `read` returns null if there is no such variable.
  Value read(const std::string& name, bool is_use = true);
  void write(const std::string& name, Value value, const std::string& file = {});
  void write_in_base(const std::string& name, Value value);
  Variables& base_variables() { return frames_[0].variables; }
  Variables& variables() { return frames_.back().variables; }
  Value& global(const std::string& name) { return globals_[name].value; }
  // Returns what `save` would have written to the file, or null.
  Value saved(const std::string& file);
  void save(const std::string& file, Value value) {
    globals_["file " + file] = {std::move(value), steps_.assumed()};
  }
  // Runs text as statements, or as an expression if results are `wanted`.
  Values run_text(const std::string& text, std::size_t wanted, bool in_base, const Syntax& place);
  // Runs `text` as statements, and `otherwise` if that fails.
  void try_text(const std::string& text, const std::string& otherwise, const Syntax& place);
  // Runs a script in a workspace of its own, and gives a record of what it leaves there.
  Value variables_of_script(const std::string& name, const Syntax& place);
  bool has_function(const std::string& name);
  // Returns how many arguments the function in the file of this name takes, or nothing if there is no file.
  std::optional<std::size_t> count_arguments(const std::string& name);
  std::pair<std::size_t, std::size_t> call_counts() const { return frames_.back().counts; }
  void forget_missing_code();

  // The present statement would load these variables, or all if none are named, from a file that is missing.
  void load_missing(const std::string& file, const Names& names, const Syntax& place);
  // Refuses each missing file for which no number of the sweep's has stood in.
  void require_stand_ins();
  // Returns why the value of a missing file is not known. However much depends on it, it is reported once.
  std::string lack_file(const std::string& file, const Syntax& place);
  // Returns the struct of a missing file. It is not known, but for the fields that the sweep gives.
  Value load_missing_record(const std::string& file, const Syntax& place);

  Companions& companions() const { return companions_; }
  Library& library() { return library_; }
  void note_skipped(const Syntax& place);
  bool has_skipped(const std::string& name) const { return contains(skipped_, name); }
  void note_loaded(const std::string& file, const std::string& name) { loaded_[file].insert(name); }
  // Returns notes on what was skipped and on what was loaded.
  Names notes() const;

  RootSearch* root_search = nullptr;  // while a function runs on unknowns
  bool counts_solves = false;         // if so, every round of a loop matters

 private:
  enum class Flow { next, break_loop, continue_loop, leave };
  // Holds one .m file.
  struct Code {
    Path path;
    Block statements;
    bool is_input = false;
  };
  struct Frame {
    Variables variables;
    std::set<std::string> globals;
    const Declarations* declared = nullptr;
    std::pair<std::size_t, std::size_t> counts = {};  // of its arguments and of the results that are wanted
  };
  struct State {
    std::vector<Frame> frames;
    Variables globals;
  };
  // An access is one of the indices in a target such as a.b(2).
  struct Access {
    char mark;
    Values subscripts;
    bool removes = false;  // as x(1) = [] does
  };
  // Holds what is being indexed, which gives `end` its meaning.
  struct Indexed {
    Value whole;
    std::size_t position;
    std::size_t count;
  };
  // A branch throws these if it cannot be merged with the other, and if it stops with an error.
  struct NeedsDecision {};
  struct Stopped {};
  // Holds the state of one statement of a try while it runs.
  struct Attempt {
    Expr condition;
    std::string doubt = {};  // why it may have failed
  };
  // This is thrown to leave that statement for the catch.
  struct Failed {};
  struct MissingFile {
    std::string name;
    Statement load;
    Syntax place;
    bool takes_stand_ins;
    std::map<std::string, Value> stand_ins = {};
    bool is_reported = false;
    Value record = nullptr;  // what `load` has returned, if it was asked for a struct
  };

  // evaluation.cpp
  Value evaluate(const Syntax& syntax);
  Values evaluate_all(const Syntax& syntax, std::size_t wanted);
  Values evaluate_known(const Syntax& syntax, std::size_t wanted);
  Value evaluate_operation(const Syntax& syntax);
  Value evaluate_short_circuit(const Syntax& syntax);
  Value evaluate_list(const Syntax& syntax);
  Value evaluate_end(const Syntax& syntax);
  Values evaluate_index(const Syntax& syntax, std::size_t wanted);
  Values evaluate_subscripts(const Syntax& syntax, const Value& whole);
  Value take_field(const Syntax& syntax, const Value& record);
  Value make_function(const Syntax& syntax);
  int deeper(const Syntax& place) const;

  // calls.cpp
  Values call_by_name(const std::string& name, const std::function<Values()>& arguments, std::size_t wanted,
                      const Syntax& place);
  Values call_defined(const Statement& function, const Block& file, Values arguments, std::size_t wanted,
                      const Syntax& place);
  Values call_file(Code& code, Values arguments, std::size_t wanted, const Syntax& place);
  Values run_in_frame(Frame frame, const std::function<Values()>& action);
  bool calls_unknown_code(const Syntax& syntax);
  bool is_undefined(const std::string& name);
  Code* find_code(const std::string& name);
  [[noreturn]] void refuse_unknown_name(const std::string& name, const Syntax& place);
  bool may_solve(std::string_view text, std::set<std::string>& seen);
  bool may_solve(const Statement& statement);

  // execution.cpp
  Flow run(const Block& block);
  Flow run_recovering(const Statement& statement);
  Flow perform(const Statement& statement);
  void assign_all(const Statement& statement);
  void assign(const Syntax& target, Value value, bool removes);
  std::vector<Access> read_path(const Syntax& target, Value present);
  void assign_within(Value& whole, std::span<const Access> path, const Value& value, const Syntax& place);
  bool assign_to_swept_cell(Value& cells, std::span<const Access> path, const Value& value,
                            const Syntax& place);
  void settle_for_dynare(const std::string& name, const Syntax& place);
  std::shared_ptr<const Source> source_of(const std::string& text, const Syntax& place);
  Variables& workspace_of(const std::string& name);
  void forget_targets(const Statement& statement, const std::string& reason, bool with_globals);
  Flow run_choice(const Statement& choice, std::size_t first, const Value& subject);

  // missing_files.cpp
  Value find_stand_in(const std::string& name);
  Value find_stand_in_field(const Value& record, const std::string& name);
  Value take_stand_in(MissingFile& file, const std::string& name);
  void report_missing(MissingFile& file, const std::string& name);
  void blame_missing_file(const std::string& name);

  // loops.cpp
  Flow run_for(const Statement& loop);
  Flow run_rounds(const Statement& loop, const Value& values, const std::function<void()>& before_last);
  bool run_swept_rounds(const Statement& loop, const Array& values);
  Flow run_to_swept_end(const Statement& loop, const Array& values);
  Flow run_while(const Statement& loop);

  // attempts.cpp
  Flow run_try(const Statement& statement);
  Flow run_attempt(std::span<const Statement> body, const std::function<Flow()>& recover);
  // Within a try this always throws, and outside one it does nothing.
  void fail_if_trying(const MatlabError& error) const;

  // branches.cpp
  // Runs `yes` where the condition holds and `no` where it does not, which may differ between scenarios.
  Flow branch(Expr condition, const Syntax& place, const std::function<Flow()>& yes,
              const std::function<Flow()>& no);
  // Runs both and merges them. Returns false, with all as it was, if one needs a decision.
  bool run_both(Expr condition, const Syntax& place, const std::function<Flow()>& yes,
                const std::function<Flow()>& no);
  std::optional<State> try_branch(Expr condition, const std::function<Flow()>& action);
  bool decide_branch(Expr condition, const Syntax& place);
  State state(const Syntax& place);
  void restore(const State& state, Expr assumed);
  // Keeps the present state where the condition holds, and takes the other elsewhere.
  void merge(Expr condition, const State& other, const Syntax& place);
  void merge(Expr condition, Variables& present, const Variables& other, const Syntax& place);

  StepList& steps_;
  Companions& companions_;
  Refusals& refusals_;
  Host& host_;
  Library library_;
  std::vector<Frame> frames_;
  Variables globals_;
  std::map<std::string, std::optional<Code>> codes_;
  const Block* file_ = nullptr;  // the file that is running, with its local functions
  const Statement* statement_ = nullptr;
  const Indexed* indexed_ = nullptr;
  Attempt* attempt_ = nullptr;
  Expr& condition_;  // the condition under which the present statement runs
  Expr stretched_;   // the checks that the present loops have their nominal lengths
  int depth_ = 0;
  int loops_ = 0;
  bool has_spare_rounds_ = false;
  Names skipped_;
  std::string first_skipped_;
  std::string tail_;
  std::vector<MissingFile> missing_files_;               // in the order in which they were last loaded
  std::map<std::string, MissingFile> missing_records_;   // by the file's name
  std::map<std::string, std::set<std::string>> loaded_;  // the names that were read, by file
};

}  // namespace episweep::dynare::matlab
