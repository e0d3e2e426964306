// A planner steers a stock. With a weight above about 0.02, the first-order conditions give a saddle point.
var k x p;
parameters weight;
weight = -1;

model;
  k = 0.9*k(-1) + x - 0.02*x^2;
  p = 0.5*p(+1) + 0.1*k;
end;

planner_objective x^2 + p^2 - weight*k^2;
ramsey_model(planner_discount = 0.95);

histval; k(0) = 0.1; end;

perfect_foresight_setup(periods = 30);
perfect_foresight_solver;
