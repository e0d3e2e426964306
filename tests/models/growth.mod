// A growth model with habits and a time to plan, after a permanent rise in productivity and a spell of spending.
// It has a predetermined stock, a lead and a lag of two periods, leads and lags of exogenous variables, and two
// steady states that are found numerically.
var c $c$ (long_name = 'consumption'), k (long_name = 'capital'), y, n, I, i;
varexo a g;
predetermined_variables k;
parameters alpha beta delta habit psi gain spending;

alpha = 0.33; beta = 0.99; delta = 0.025;
habit = 0.2;
psi = 1.7;
gain = 0.1;       % in productivity
spending = gain/4;

model;
  # marginal = 1/(c - habit*c(-2));
  # later = 1/(c(+1) - habit*c(-1));
  /* Part of the return is that of the period after next. */
  [name = 'Euler'] marginal = beta*later*(1 - delta + alpha*(0.8*y(+1)/k(+1) + 0.2*y(+2)/k(+2)));
  y = exp(0.7*a + 0.2*a(-2) + 0.1*a(+1))*k^alpha*n^(1 - alpha);
  psi/(1 - n) - marginal*(1 - alpha)*y/n;
  k(+1) = (1 - delta)*k + I;
  y = c + I + g;
  i = ln(I) - ln(steady_state(I));
end;

initval;
  c = 1; k = 8; y = 1.2; n = 0.3; I = 0.2;
  g = 0.1;
end;
steady(tolf = 1e-13);
check;

endval;
  a = gain;
end;
steady(tolf = 1e-13);
resid;

shocks;
  var g;
  periods 3:6, 9;
  values (0.1 + spending), 0.05;
end;

perfect_foresight_setup(periods = 120);
perfect_foresight_solver(tolf = 1e-12, tolx = 1e-12);
