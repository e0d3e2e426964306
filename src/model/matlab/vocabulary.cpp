#include "matlab/vocabulary.hpp"

#include <set>

#include "support/text.hpp"

namespace episweep::dynare::matlab {
namespace {

std::set<std::string> words_of(std::string_view text) {
  const Names words = split(text, ' ');
  return {words.begin(), words.end()};
}

}  // namespace

bool only_reports(const std::string& name) {
  static const std::set<std::string> words = words_of(
      "annotation area axes axis bar barh beep box cla clc clf close colorbar colormap contour contourf "
      "datetick "
      "dbstop dbclear delete diary disp display drawnow dsample dynasave dynatype dyntable dyn_figure "
      "dyn_saveas echo errorbar "
      "exportgraphics fclose fflush figure fill fopen format fprintf gca gcf get grid hgsave hist histogram "
      "hold "
      "imagesc legend line linkaxes loglog mesh mkdir more nexttile orient patch pause plot plot3 print "
      "printf "
      "profile puts rng saveas savefig scatter semilogx semilogy set set_time sgtitle shg skipline "
      "stairs stem "
      "subplot subtitle suptitle surf text tic tiledlayout title toc view waitbar warning who whos writecell "
      "writetable xlabel xlim xline xlswrite xticklabels xticks ylabel ylim yline yticks yyaxis zlabel zlim "
      "collect_latex_files collect_LaTeX_Files pkg set_dynare_seed");
  return words.contains(name);
}

bool may_fail(const std::string& name) {
  static const std::set<std::string> words = words_of(
      "pkg delete fclose mkdir print saveas savefig hgsave exportgraphics dyn_saveas xlswrite writecell "
      "writetable get set rng");
  return words.contains(name);
}

bool may_have_value(const std::string& name) {
  static const std::set<std::string> words = words_of(
      "i j I J e NA NaT missing newline intmax intmin flintmax computer matlabroot matlabRelease ver license "
      "path pathsep tempdir tempname userpath prefdir ls what time today lasterr lasterror lastwarn gcp gco "
      "groot "
      "isdeployed isstudent isieee isguirunning nproc maxNumCompThreads memory getpid argv program_name "
      "stdin stdout "
      "stderr errno dbstack inputParser mexext OCTAVE_VERSION OCTAVE_HOME dynareroot info var_list ans");
  // The names of Dynare's variables end in an underscore.
  return words.contains(name) || name.ends_with('_') || !advice_on(name).empty();
}

bool only_computes(const std::string& name) {
  static const std::set<std::string> words = words_of(
      "array2table betainc betapdf cell2mat cell2table chol circshift clock cond conv corr corrcoef cov "
      "cputime "
      "cummax cummin cumtrapz date datenum dates datestr datetime det dir dseries eig eigs erfinv etime expm "
      "factorial fft "
      "filter gamcdf gamma gammainc gammaln gampdf hpfilter importdata intersect issorted kurtosis "
      "logncdf lognpdf logspace mat2str median meshgrid mode movmean nchoosek ndgrid norminv normrnd now "
      "null num2cell "
      "pchip permute pinv polyfit polyval prctile quantile rand randi randn randperm rank readmatrix "
      "readtable regexp "
      "regexprep roots setdiff skewness sort sortrows sparse spline std strfind strjoin strsplit struct2cell "
      "struct2table svd table table2array toeplitz trace trapz tril triu union unique var version xlsread "
      "timetable retime synchronize timetable2table addtodate calweeks calmonths caldays days weekday year "
      "month day datevec "
      "fillmissing rmmissing smoothdata smooth nanmean nanstd nansum nanmax nanmin detrend xcorr zscore "
      "accumarray cat "
      "sub2ind ind2sub nnz isspace blanks contains startsWith endsWith strtok string isa class "
      "dynare_version iszero ver_less_than mfilename fileparts");
  return words.contains(name);
}

bool has_effects(const std::string& name) {
  static const std::set<std::string> words = words_of(
      "set_param_value assignin addpath clear clearvars steady make_ex_ make_y_ "
      "perfect_foresight_setup");
  return words.contains(name) || may_solve_itself(name);
}

bool may_solve_itself(const std::string& name) {
  static const std::set<std::string> words = words_of(
      "simul perfect_foresight_solver perfect_foresight_with_expectation_errors_solver "
      "perfect_foresight_solver_core perfect_foresight_simulation sim1 sim1_linear sim1_lbj "
      "sim1_purely_backward "
      "sim1_purely_forward solve_stacked_problem solve_stacked_linear_problem eval evalc evalin feval run");
  return words.contains(name);
}

std::string advice_on(const std::string& name) {
  static const std::vector<std::pair<const char*, const char*>> advice{
      {"stoch_simul extended_path osr discretionary_policy",
       "episweep solves under perfect foresight. Use perfect_foresight_setup(periods = N); and give the "
       "shocks periods and values"},
      {"estimation method_of_moments calib_smoother", "Remove it, and fit the model with `episweep fit`"},
      {"ramsey_policy", "It is for random shocks. Write ramsey_model, and then perfect_foresight_setup"},
      {"smoother2histval", "Write the values in initval, endval or histval"},
      {"trend_var log_trend_var", "Write the model with its trends removed"},
      {"external_function", "Write the function as a formula"},
      {"model_remove model_replace var_remove change_type",
       "Make that change in the declarations and the model block"},
      {"occbin_constraints occbin_setup occbin_solver", "Use max, min or an mcp tag"},
      {"fmincon fminunc fminsearch fminbnd lsqnonlin csminwel",
       "Run it in MATLAB, save its result, and load that. To choose a policy, use [optimise] in the sweep "
       "file"},
      {"system unix dos copyfile movefile dynare input keyboard",
       "episweep starts no program, asks nothing and writes no file. Do this beforehand"},
      {"cd", R"(Name the folder in the sweep file: include = ["FOLDER"])"},
      {"arrayfun cellfun structfun", "Write a for loop"},
      {"perfect_foresight_solver_core perfect_foresight_simulation solve_stacked_problem "
       "solve_stacked_linear_problem",
       "Write perfect_foresight_solver"}};
  for (const auto& [words, text] : advice) {
    if (contains(split(words, ' '), name)) return text;
  }
  return {};
}

}  // namespace episweep::dynare::matlab
