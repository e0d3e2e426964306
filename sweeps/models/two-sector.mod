// An epidemic with two kinds of consumption, after Krueger, Uhlig and Xie (2020),
// "Macroeconomic Dynamics and Reallocation in an Epidemic", NBER Working Paper
// 27047, with the calibration of its first version (April 2020).
//
// Goods in sector 1 are safer to consume than goods in sector 2, and susceptible
// people shift towards them. With phi1 = 1 the sectors are alike.
// Period t is week t - 1, and S, I, R and D are end-of-period shares.

var
  S (long_name = 'susceptible', units = 'share of initial population')
  I (long_name = 'infected', units = 'share of initial population')
  R (long_name = 'recovered', units = 'share of initial population')
  D (long_name = 'deaths', units = 'share of initial population')
  tau          // chance that a susceptible person is infected this week
  c1 (long_name = 'safer goods that the susceptible consume')
  c2 (long_name = 'riskier goods that the susceptible consume')
  c n          // their consumption bundle and hours
  lambda       // cost of infection
  Us Ui        // lifetime utilities
  C (long_name = 'consumption', units = 'change from pre-epidemic level')
  N (long_name = 'hours', units = 'change from pre-epidemic level');

parameters
  eta phi1 size1 pi_s pi_a epsilon mortality infection_days annual_beta A theta
  phi2 beta pi_d pi_r n_bar c_bar u_bar Ur;

eta            = 10;         // elasticity of substitution between goods
phi1           = 0.2;        // relative risk of sector 1
size1          = 0.5;        // its share of all goods
pi_s           = 4.05e-7;    // infection through consumption
pi_a           = 0;          // infection whatever people do
epsilon        = 0.001;      // infected in week 0
mortality      = 0.005;
infection_days = 18;
annual_beta    = 0.96;       // discount factor, per year
A              = 39.835;     // output per hour
theta          = 0.001275;   // disutility of work

phi2 = (1 - size1*phi1)/(1 - size1);   // the average good has risk 1
beta = annual_beta^(1/52);
pi_d = mortality*7/infection_days;
pi_r = 7/infection_days - pi_d;

// The infected and the recovered have nothing to avoid, and live as before.
n_bar = 1/sqrt(theta);
c_bar = A*n_bar;
u_bar = log(c_bar) - theta/2*n_bar^2;
Ur    = u_bar/(1 - beta);

model;
  # exposure = pi_s*I(-1)*c_bar;

  [name = 'infection risk']
  tau = exposure*(size1*phi1*c1 + (1 - size1)*phi2*c2) + pi_a*I(-1);
  [name = 'susceptible']
  S = (1 - tau)*S(-1);
  [name = 'infected']
  I = (1 - pi_r - pi_d)*I(-1) + tau*S(-1);
  [name = 'recovered']
  R = R(-1) + pi_r*I(-1);
  [name = 'dead']
  D = D(-1) + pi_d*I(-1);

  [name = 'bundle']
  c = (size1*c1^(1 - 1/eta) + (1 - size1)*c2^(1 - 1/eta))^(eta/(eta - 1));
  [name = 'budget']
  size1*c1 + (1 - size1)*c2 = A*n;
  [name = 'demand, sector 1']
  (c/c1)^(1/eta) = c*(theta*n/A + lambda*exposure*phi1);
  [name = 'demand, sector 2']
  (c/c2)^(1/eta) = c*(theta*n/A + lambda*exposure*phi2);

  [name = 'cost of infection']
  lambda = beta*(Us(+1) - Ui(+1));
  [name = 'value, susceptible']
  Us = log(c) - theta/2*n^2 + beta*Us(+1) - tau*lambda;
  [name = 'value, infected']
  Ui = u_bar + beta*((1 - pi_r - pi_d)*Ui(+1) + pi_r*Ur);

  [name = 'aggregate consumption']
  C = S(-1)*c/steady_state(c) + I(-1) + R(-1) - 1;
  [name = 'aggregate hours']
  N = S(-1)*n/steady_state(n) + I(-1) + R(-1) - 1;
end;

// Any split between S, R and D is a steady state. This is the one before the epidemic.
steady_state_model;
  S = 1;
  I = 0;
  R = 0;
  D = 0;
  tau = 0;
  c1 = c_bar;
  c2 = c_bar;
  c = c_bar;
  n = n_bar;
  Us = Ur;
  Ui = (u_bar + beta*pi_r*Ur)/(1 - beta*(1 - pi_r - pi_d));
  lambda = beta*(Us - Ui);
  C = 0;
  N = 0;
end;

steady;

histval;
  S(0) = 1 - epsilon;
  I(0) = epsilon;
  R(0) = 0;
  D(0) = 0;
end;

// episweep doubt outlasts_horizon = "last(path_I) > 1e-4" the epidemic outlasts the horizon, so totals are understated. Raise horizon
// episweep doubt still_growing = "horizon > 1 and last(path_I) > at(path_I, horizon - 1)" infections are still growing at the horizon, however few they are, so a wave is left out. Raise horizon
perfect_foresight_setup(periods = 500);
perfect_foresight_solver;
