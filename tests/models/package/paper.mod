// An epidemic in a growth model, written as replication packages are: it calibrates in a script, starts the
// epidemic through M_, and reaches its solution by raising the infection rate in a loop.
close all
clc
@#include "reported.mod"
var s i k c n r v dv dr;
parameters rate share recovery;

final_size = 0.6; first_cases = 0.001;
weeks = 100;
recovery = 0.5;
share = 0.5;
calibrate_rate;
set_param_value('rate', calibrated/4);

model;
  s = s(-1) - rate*(1 - share + share*c/steady_state(c))*s(-1)*i(-1);
  i = (1 - recovery)*i(-1) + s(-1) - s;
  r = 0.33*(n/k(-1))^0.67;
  1/c = v*(1 + 0.5*i(-1));
  n^2 = 2*v*r*k(-1)*(1 - 0.5*i(-1));
  k = (0.99 + r/0.33)*k(-1) - c;
  1 = 0.99*dv(+1)*(0.99 + r*dr(+1));
  dv = v/v(-1);
  dr = r/r(-1);
  Consumption = c/steady_state(c);
  Infected = i;
end;

resid
steady;
M_.endo_histval = oo_.steady_state;
M_.endo_histval(strmatch('i', M_.endo_names, 'exact')) = first_cases;
M_.endo_histval(strmatch('s', M_.endo_names, 'exact')) = 1 - first_cases;
options_.dynatol.f = 2e-8; options_.dynatol.x = 2e-8;
options_.periods = weeks;

perfect_foresight_setup;
perfect_foresight_solver(noprint);
for step = [calibrated/4:0.02:calibrated, calibrated]
    fprintf('rate %g; %d%% done\n', step, round(100*step/calibrated))
    M_.params(strmatch('rate', M_.param_names, 'exact')) = step;
    [oo_.endo_simul, oo_.deterministic_simulation] = sim1(oo_.endo_simul, oo_.exo_simul, ...
                                                          oo_.steady_state, M_, options_);
end

dyn2vec(M_, oo_, options_);
results.paths = oo_.endo_simul';  % it's transposed
save results results
