// Any bytes, as a CSV file, a sweep file, an expression and a .mod file, must be read or refused with
// InputError.
#include <cstdint>

#include "backend/cpu_backend.hpp"
#include "csv/csv_file.hpp"
#include "episweep/error.hpp"
#include "equations/user_model.hpp"
#include "run/sweep_layout.hpp"
#include "support/encoding.hpp"
#include "support/error.hpp"
#include "sweep/sweep_file.hpp"

namespace episweep {
namespace {

template <class Action>
void attempt(Action action) {
  try {
    action();
  } catch (const InputError&) {  // NOLINT(bugprone-empty-catch): a refusal is a right answer
  }
}

void read_as_csv(const std::string& bytes) {
  const CsvFile file(bytes, "fuzz.csv", {"region", "population", "workers", "ifr", "date", "cases", "deaths"},
                     {});
  for (std::size_t column = 0; column < std::min<std::size_t>(file.headings().size(), 8); ++column) {
    attempt([&] { file.numbers(column); });
    attempt([&] { file.dates(column); });
  }
  file.refuse_unexpected_columns();
}

void prepare_scenarios(const Sweep& sweep) {
  const Setup setup = set_up(sweep);
  Layout layout = lay_out(sweep, setup);
  const Problem problem = setup.problem(bind_variables(layout, *sweep.study));
  Batch batch;
  for (const std::uint64_t scenario : {std::uint64_t{0}, sweep.design.size() / 2, sweep.design.size() - 1}) {
    batch.reset(problem, scenario, 1, Route::inputs);
    sweep.design.fill(batch);
    prepare_on_cpu(batch);
  }
}

void read_as_sweep(const std::string& bytes) {
  const std::string text = decode_text(bytes, "fuzz.toml");
  // A fuzzer has no business opening this machine's files.
  if (text.find_first_of("/\\") != std::string::npos) return;
  prepare_scenarios(parse_sweep(text, "/nonexistent/fuzz.toml"));
}

void read_as_expression(const std::string& bytes) {
  if (bytes.find('\'') != std::string::npos) return;  // it would end the text that holds it
  for (const char* key : {"derived.kappa", "outcomes.own"}) {
    attempt([&] {
      const std::string text = fmt::format("model = 'sir-macro'\ngrid.mortality = [0.1, 0.2]\n{} = '''{}'''",
                                           key, decode_text(bytes, "fuzz.toml"));
      prepare_scenarios(parse_sweep(text, "/nonexistent/fuzz.toml"));
    });
  }
}

// As far as the generated code, which is not compiled.
void read_as_model(const std::string& bytes) {
  const dynare::NamedText file{"fuzz.mod", decode_text(bytes, "fuzz.mod")};
  dynare::Companions none;
  const auto model = codegen::read_user_model(file, {.reading = {.most_steps = 5000}}, none);
  Sweep sweep{.tables = {model, model->declaration}};
  sweep.fix(sweep.declaration().parameter("horizon"), 3, "fuzz");
  sweep.finish();
  prepare_scenarios(sweep);
}

}  // namespace
}  // namespace episweep

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data,
                                      std::size_t size) {  // NOLINT(readability-identifier-naming)
  const std::string bytes(reinterpret_cast<const char*>(data), size);
  episweep::attempt([&] { episweep::read_as_csv(bytes); });
  episweep::attempt([&] { episweep::read_as_sweep(bytes); });
  episweep::attempt([&] { episweep::read_as_expression(bytes); });
  episweep::attempt([&] { episweep::read_as_model(bytes); });
  return 0;
}
