// A growth model with a steady state that is found numerically, and a tax on output.
var c k y;
varexo tax;
parameters alpha beta delta start;
alpha = 0.33; beta = 0.96; delta = 0.1; start = 0.8;

model;
  y = k(-1)^alpha;
  k = (1 - delta)*k(-1) + y - c;
  1/c = beta/c(+1)*(1 - delta + (1 - tax(+1))*alpha*y(+1)/k);
end;

initval; c = 1; k = 3; y = 1.4; end;
steady;

histval; k(0) = start*3; end;

perfect_foresight_setup(periods = 60);
perfect_foresight_solver;
