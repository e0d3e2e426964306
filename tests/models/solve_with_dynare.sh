#!/usr/bin/env bash
# tests/models/solve_with_dynare.sh NAME...: writes NAME.csv, which is Dynare's solution of NAME.mod in this folder, or of
# paper.mod in the folder NAME.
# It needs Debian's packages dynare and octave. The tests need only the result.
set -euo pipefail
here="$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)"
folders="$(mktemp -d)"
trap 'rm -rf "$folders"' EXIT
for name in "$@"; do
  folder="$folders/$name"
  mkdir "$folder"
  if [ -d "$here/$name" ]; then
    cp "$here/$name"/*.m* "$here/$name"/common/* "$folder"
  else
    cp "$here"/*.inc "$folder"
    # Dynare takes no hyphen in a name, and its complementarity solver has a tolerance of its own.
    sed 's/^perfect_foresight_solver(lmmcp)/options_.lmmcp.eps2 = 1e-28; options_.lmmcp.tol = 1e-28;\n&/' "$here/$name.mod" >"$folder/paper.mod"
  fi
  (cd "$folder" && octave --no-gui --quiet --eval "
    addpath /usr/lib/dynare/matlab; dynare paper.mod nolog;
    assert(oo_.deterministic_simulation.status);
    rows = [1:options_.periods; oo_.endo_simul(1:M_.orig_endo_nbr, M_.maximum_lag + (1:options_.periods))];
    file = fopen('own.csv', 'w');
    fprintf(file, 'period,%s\n', strjoin(M_.endo_names(1:M_.orig_endo_nbr)', ','));
    fprintf(file, ['%d' repmat(',%.12g', 1, M_.orig_endo_nbr) '\n'], rows);
    fclose(file);")
  cp "$folder/own.csv" "$here/$name.csv"
done
