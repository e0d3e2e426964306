#include "dynare/outline.hpp"

namespace episweep::dynare {
namespace {

using matlab::Statement;

bool is_among(const std::string& word, std::string_view words) {
  for (std::size_t at = 0; (at = words.find(word, at)) != std::string_view::npos; ++at) {
    const std::size_t end = at + word.size();
    if ((at == 0 || words[at - 1] == ' ') && (end == words.size() || words[end] == ' ')) return true;
  }
  return false;
}

bool opens_block(const std::string& word) {
  return is_among(
      word,
      "model initval endval histval shocks mshocks steady_state_model homotopy_setup verbatim "
      "estimated_params estimated_params_init estimated_params_bounds observation_trends optim_weights "
      "ramsey_constraints occbin_constraints moment_calibration irf_calibration shock_groups "
      "conditional_forecast_paths epilogue matched_moments model_replace");
}

bool is_command(const std::string& word) {
  return is_among(
      word,
      "steady simul periods perfect_foresight_setup perfect_foresight_solver load_params_and_steady_state "
      "save_params_and_steady_state perfect_foresight_with_expectation_errors_setup "
      "perfect_foresight_with_expectation_errors_solver stoch_simul extended_path osr discretionary_policy "
      "estimation method_of_moments calib_smoother ramsey_policy initval_file "
      "histval_file smoother2histval trend_var log_trend_var external_function model_remove var_remove "
      "change_type occbin_setup occbin_solver");
}

class OutlineReader {
 public:
  OutlineReader(Source text, NameTable& names, Refusals& refusals)
      : source_(std::make_shared<const Source>(matlab::without_comments(std::move(text), true))),
        names_(names),
        refusals_(refusals) {}

  Outline read() {
    outline_.statements =
        matlab::parse_statements(source_, [&](std::size_t& offset) { return read_dynare_statement(offset); });
    // The equations come last, since predetermined_variables and a later block's options affect them all.
    for (Cursor& block : model_blocks_)
      refusals_.collect([&] { read_equations(block, names_, outline_.model, refusals_); });
    const ModelBlocks& model = outline_.model;
    if (refusals_.has_any()) return std::move(outline_);
    if (model.where.empty()) {
      refusals_.add(InputError(source_->where(0) +
                               ": the file has no model block. Put the equations between model; and end;"));
      return std::move(outline_);
    }
    if (model.only_static.size() != model.only_dynamic.size())
      refuse(model.where, "the model has {} and {}. Each needs one of the other kind",
             count_of(model.only_static.size(), "[static] equation"),
             count_of(model.only_dynamic.size(), "[dynamic] one"));
    refusals_.collect([&] { complete_model(); });
    return std::move(outline_);
  }

 private:
  void complete_model() {
    RamseyProblem& planner = outline_.planner;
    if (planner.command) {
      add_conditions_of_optimum(planner, names_, outline_.model, refusals_);
    } else if (!planner.bounds.empty()) {
      planner.bounds[0].refuse("ramsey_constraints needs ramsey_model. Without a planner, use an mcp tag");
    }
    if (!refusals_.has_any()) check_structure(names_.file(), outline_.model.where);
  }

  std::optional<Statement> read_dynare_statement(std::size_t& offset) {
    Cursor cursor(source_, offset);
    if (cursor.next_word().empty()) return std::nullopt;
    Statement statement{Statement::Kind::dynare, cursor.name("a statement")};
    const std::string word = lower_case(statement.place.word);
    Cursor ahead = cursor;
    const bool assigns = ahead.take('=') && ahead.peek() != '=';
    const bool is_keyword =
        opens_block(word) || is_command(word) || is_part_of_outline(word) || is_skipped(word);
    if (assigns && names_.find(statement.place.word)) {
      statement.text = "=";
    } else if (assigns ? word != "periods" || std::isdigit(static_cast<unsigned char>(ahead.peek())) == 0
                       : !is_keyword || cursor.peek() == '.') {
      return std::nullopt;
    }
    const bool is_block = !assigns && opens_block(word);
    offset = statement.end = is_block ? find_end(cursor) : end_of_statement(cursor);
    refusals_.collect([&] { assigns ? void() : take_in(cursor, statement, word); });
    return statement;
  }

  // A semicolon within quotes, as in a long name, ends nothing.
  std::size_t end_of_statement(const Cursor& cursor) const {
    const std::string& text = source_->text;
    std::size_t at = cursor.offset();
    while ((at = text.find_first_of(";'$", at)) != std::string::npos && text[at] != ';') {
      const std::size_t closing = text.find_first_of(std::string{text[at], '\n'}, at + 1);
      at = 1 + (closing != std::string::npos && text[closing] != '\n' ? closing : at);
    }
    return std::min(at, text.size() - 1) + 1;
  }

  // Returns the offset past the block's `end;`.
  std::size_t find_end(const Cursor& cursor) const {
    const std::string& text = source_->text;
    for (std::size_t at = cursor.offset(); at < text.size(); ++at) {
      const std::string_view word = matlab::word_at(text, at);
      at += word.size();
      if (word.size() != 3 || lower_case(std::string(word)) != "end") continue;
      if (const Cursor after(source_, at); after.peek() == ';') return after.offset() + 1;
    }
    return text.size();
  }

  void take_in(Cursor& cursor, Statement& statement, const std::string& word) {
    if (word == "verbatim") return read_verbatim(cursor, statement);
    if (word == "model" || word == "model_options") return read_model(cursor, statement.place, word);
    if (word == "steady_state_model") return read_steady_state_model(cursor, statement.place);
    if (is_among(word, "ramsey_model planner_objective ramsey_constraints"))
      return read_planner(cursor, statement.place, names_, outline_.planner);
    if (is_part_of_outline(word) && word != "model_local_variable") read_declaration(cursor, word);
  }

  void read_verbatim(Cursor& cursor, Statement& statement) {
    cursor.expect(';');
    const std::size_t start = cursor.offset();
    const std::size_t end = source_->text.find_last_of("eE", statement.end - 1);
    if (source_->text[statement.end - 1] != ';' || end < start || end == std::string::npos)
      statement.place.refuse("this block is never closed. Add end;");
    Source inner{source_->text.substr(start, end - start), {{0, source_->where(start)}}};
    for (std::size_t at = 0; (at = inner.text.find('\n', at)) != std::string::npos; ++at)
      inner.origins.push_back({at + 1, source_->where(start + at + 1)});
    statement.kind = Statement::Kind::attempt;
    statement.bodies.push_back(matlab::parse_statements(std::make_shared<const Source>(std::move(inner))));
  }

  void read_model(Cursor& cursor, const Syntax& first, const std::string& word) {
    const auto options =
        read_options(cursor, word,
                     "linear use_dll block bytecode cutoff mfs no_static static_mfs balanced_growth_test_tol "
                     "differentiate_forward_vars");
    if (options.contains("differentiate_forward_vars")) {
      const auto& [name, value] = options.at("differentiate_forward_vars");
      if (value) name.refuse("episweep has this option only for all variables");
      outline_.model.differences_leads = true;
    }
    if (word != "model") return;
    outline_.model.where = first.where();
    model_blocks_.push_back(cursor);
  }

  void read_steady_state_model(Cursor& cursor, const Syntax& first) {
    if (!outline_.steady_state_model_where.empty())
      first.refuse("there is a steady_state_model already. Join the two");
    outline_.steady_state_model_where = first.where();
    cursor.expect(';');
    while (!cursor.take_end()) {
      Outline::Assignment& assignment = outline_.steady_state_model.emplace_back();
      const bool is_list = cursor.take('[');
      do {
        assignment.names.push_back(cursor.name("a variable, or end"));
        cursor.take(',');
      } while (is_list && !cursor.take(']'));
      cursor.expect('=');
      const std::size_t start = cursor.offset();
      assignment.value = cursor.value();
      assignment.text = cursor.text_since(start);
      cursor.expect(';');
    }
  }

  static void read_labels(Cursor& cursor, Declared& declared) {
    if (cursor.peek() == '$') declared.long_name = "$" + cursor.quoted('$') + "$";
    for (const auto& [name, value] : cursor.options('(', ')')) {
      if (!value || value->kind != Syntax::Kind::text) name.refuse("this is written {} = 'text'", name.word);
      if (name.word == "long_name") declared.long_name = value->word;
      if (name.word == "units") declared.units = value->word;
    }
  }

  void read_declaration(Cursor& cursor, const std::string& word) {
    // The option log only changes how Dynare searches.
    for (const auto& [option, value] : cursor.options('(', ')')) {
      if (option.word != "log")
        option.refuse("episweep has no option {} for {}. Write the model with its trends removed",
                      option.word, word);
    }
    outline_.has_varexo_det = outline_.has_varexo_det || word == "varexo_det";
    const int of_kind =
        word == "var" ? kind::endogenous : (word == "parameters" ? kind::parameter : kind::exogenous);
    for (; !cursor.take(';'); cursor.take(',')) {
      const Syntax name = cursor.name("a name, or the ; that ends the list");
      const std::optional<Symbol> known = names_.find(name.word);
      Declared repeated;
      if (word == "predetermined_variables") {
        outline_.model.predetermined.insert(
            names_.require(name, {kind::endogenous}, "a variable in var").index);
      } else {
        // Dynare lets a name be declared again with the same kind.
        read_labels(cursor, known && known->kind == of_kind ? repeated : names_.declare(of_kind, name));
      }
    }
  }

  std::shared_ptr<const Source> source_;
  NameTable& names_;
  Refusals& refusals_;
  Outline outline_;
  std::vector<Cursor> model_blocks_;  // each after its opening
};

}  // namespace

bool is_part_of_outline(const std::string& word) {
  return is_among(word,
                  "var varexo varexo_det parameters predetermined_variables model_local_variable model "
                  "model_options steady_state_model ramsey_model planner_objective ramsey_constraints");
}

bool is_skipped(const std::string& word) {
  return word.starts_with("write_latex_") ||
         is_among(word,
                  "check model_info model_diagnostics rplot varobs varexobs estimated_params "
                  "estimated_params_init "
                  "estimated_params_bounds observation_trends optim_weights osr_params moment_calibration "
                  "irf_calibration shock_groups conditional_forecast_paths epilogue matched_moments "
                  "print_bytecode_dynamic_model print_bytecode_static_model evaluate_planner_objective");
}

std::map<std::string, Cursor::Option> read_options(Cursor& cursor, const std::string& command,
                                                   std::string_view allowed) {
  std::map<std::string, Cursor::Option> found;
  for (const Cursor::Option& option : cursor.options('(', ')')) {
    const std::string name = lower_case(option.name.word);
    if (!is_among(name, allowed))
      option.name.refuse(
          "episweep does not have the option {} of {}, which may change the solution. Remove it if it does "
          "not",
          quote(option.name.word), command);
    found.emplace(name, option);
  }
  cursor.expect(';');
  return found;
}

Outline read_outline(Source text, NameTable& names, Refusals& refusals) {
  return OutlineReader(std::move(text), names, refusals).read();
}

}  // namespace episweep::dynare
