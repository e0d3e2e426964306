// The SIR-macro model of Eichenbaum, Rebelo and Trabandt (2021), with the
// calibration of Borelli and Góes (2021) for São Paulo.
//
// Period t is week t - 1. S, I, R and D are shares of the initial population at
// the end of the period, so the week's choices depend on S(-1) and I(-1).
// Consumption and hours are 1 before the epidemic. Lifetime utilities are
// differences from U_star, the value of a life without it.

@#define HORIZON = 250

var
  S (long_name = 'susceptible', units = 'share of initial population')
  I (long_name = 'infected', units = 'share of initial population')
  R (long_name = 'recovered', units = 'share of initial population')
  D (long_name = 'deaths', units = 'share of initial population')
  tau          // chance that a susceptible person is infected this week
  cs ci cr     // consumption by health state
  ns ni nr     // hours by health state
  x            // lump-sum rebate
  lambda       // price of infection
  Us Ui Ur     // lifetime utilities
  C (long_name = 'consumption')
  N (long_name = 'effective hours');

varexo mu (long_name = 'tax on consumption');

parameters
  contact_rate alpha_work alpha_other epsilon mortality kappa infection_days
  annual_beta phi vaccine_rate treatment_rate weekly_income
  beta pi_d pi_r a1 a2 a3 U_star Ui_star;

contact_rate   = 0.58597671699214;    // infects 60% if nobody changes behaviour
alpha_work     = 0.173635450270635;   // share of infections at work
alpha_other    = 0.662979462010067;   // share unrelated to work or consumption
epsilon        = 100/45919049;        // infected in week 0
mortality      = 0.003;               // of infections, with empty hospitals
kappa          = 0.63;                // hospital congestion
infection_days = 18;
annual_beta    = 0.966;               // discount factor, per year
phi            = 0.8;                 // productivity of the infected
vaccine_rate   = 1/52;                // weekly chance that a vaccine arrives
treatment_rate = 1/52;                // weekly chance that a cure arrives
weekly_income  = 1889/4;

beta = annual_beta^(1/52);
pi_d = mortality*7/infection_days;
pi_r = 7/infection_days - pi_d;
a1   = (1 - alpha_work - alpha_other)*contact_rate;
a2   = alpha_work*contact_rate;
a3   = alpha_other*contact_rate;

U_star  = (log(weekly_income) - 1/2)/(1 - beta);
// The value of being infected when nobody else is
Ui_star = (log(phi) - beta*(1 - treatment_rate)*pi_d*U_star)
          /(1 - beta*(1 - treatment_rate)*(1 - pi_r - pi_d));

model;
  # d = pi_d + kappa*I(-1)^2;
  # spared = (1 - vaccine_rate)*Us(+1) + vaccine_rate*Ur(+1);
  # caught = (1 - vaccine_rate)*Ui(+1) + vaccine_rate*Ur(+1);

  [name = 'infection risk']
  tau = I(-1)*(a1*cs*ci + a2*ns*ni + a3);
  [name = 'susceptible']
  S = (1 - tau)*S(-1);
  [name = 'infected']
  I = (1 - pi_r - d)*I(-1) + tau*S(-1);
  [name = 'recovered']
  R = R(-1) + pi_r*I(-1);
  [name = 'dead']
  D = D(-1) + d*I(-1);

  [name = 'budget, susceptible']
  (1 + mu)*cs = ns + x;
  [name = 'budget, infected']
  (1 + mu)*ci = phi*ni + x;
  [name = 'budget, recovered']
  (1 + mu)*cr = nr + x;
  [name = 'hours, susceptible']
  ns = (1/cs + lambda*a1*I(-1)*ci)/(1 + mu) + lambda*a2*I(-1)*ni;
  [name = 'hours, infected']
  ni = phi/((1 + mu)*ci);
  [name = 'hours, recovered']
  nr = 1/((1 + mu)*cr);
  [name = 'government budget']
  x*(S(-1) + I(-1) + R(-1)) = mu*C;

  [name = 'price of infection']
  lambda = beta*(caught - spared);
  [name = 'value, susceptible']
  Us = log(cs) - (ns^2 - 1)/2 + beta*spared + tau*lambda;
  [name = 'value, infected']
  Ui = log(ci) - (ni^2 - 1)/2 + beta*treatment_rate*Ur(+1)
       + beta*(1 - treatment_rate)*((1 - pi_r - d)*Ui(+1) + pi_r*Ur(+1) - d*U_star);
  [name = 'value, recovered']
  Ur = log(cr) - (nr^2 - 1)/2 + beta*Ur(+1);

  [name = 'aggregate consumption']
  C = S(-1)*cs + I(-1)*ci + R(-1)*cr;
  [name = 'aggregate hours']
  N = S(-1)*ns + I(-1)*phi*ni + R(-1)*nr;
end;

// The state in week 0
initval;
  S = 1 - epsilon;
  I = epsilon;
end;

// After the horizon only Us, Ui and Ur matter. The rest is a first guess.
endval;
  S = 1;
  I = 0;
  cs = 1;
  ci = phi;
  cr = 1;
  ns = 1;
  ni = 1;
  nr = 1;
  lambda = beta*(1 - vaccine_rate)*Ui_star;
  Us = 0;
  Ui = (1 - treatment_rate)^@{HORIZON}*Ui_star;
  Ur = 0;
  C = 1;
  N = 1;
end;

// episweep doubt outlasts_horizon = "last(path_I) > 1e-4" the epidemic outlasts the horizon, so totals are understated. Raise horizon
// episweep doubt still_growing = "horizon > 1 and last(path_I) > at(path_I, horizon - 1)" infections are still growing at the horizon, however few they are, so a wave is left out. Raise horizon
perfect_foresight_setup(periods = @{HORIZON});
perfect_foresight_solver;
