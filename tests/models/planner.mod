// A planner sets the tax on income that pays for a public good, and a fall in productivity is foreseen.
var c k g n tau;
varexo z;
parameters alpha beta delta psi theta;
alpha = 0.33; beta = 0.96; delta = 0.1; psi = 2; theta = 0.3;

model;
  # y = exp(z)*k(-1)^alpha*n^(1 - alpha);
  c + k + g = y + (1 - delta)*k(-1);
  g = tau*y;
  psi*n*c = (1 - tau)*(1 - alpha)*y/n;
  1/c = beta/c(+1)*(1 - delta + (1 - tau(+1))*alpha*exp(z(+1))*k^(alpha - 1)*n(+1)^(1 - alpha));
end;

planner_objective log(c) - psi*n^2/2 + theta*log(g);
ramsey_model(planner_discount = beta, instruments = (tau));

// For any tax. People work a third of their time at the best one.
steady_state_model;
  ky = (1 - tau)*alpha/(1/beta - 1 + delta); cy = 1 - tau - delta*ky;
  n = 1/3; psi = 9*(1 - tau)*(1 - alpha)/cy;
  output = ky^(alpha/(1 - alpha))*n; k = ky*output; c = cy*output; g = tau*output;
end;

initval; tau = 0.1; end;
options_.solve_tolf = 1e-12; options_.dynatol.f = 1e-12; options_.dynatol.x = 1e-12;
steady;
shocks; var z; periods 3:6; values -0.1; end;
perfect_foresight_setup(periods = 60);
perfect_foresight_solver;
