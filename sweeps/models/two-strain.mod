// SIR-macro (Eichenbaum, Rebelo and Trabandt, 2021) with two strains and waning
// immunity. The second strain arrives in a week that everyone foresees, spreads
// faster, and can infect those who recovered from the first. Mortality rises as
// hospitals fill. A consumption tax, rebated lump sum, leans against each wave.
//
// Period t is week t - 1, and the compartments are end-of-period shares.
// Consumption and hours are 1 before the epidemic. Lifetime utilities are
// differences from U_star, the value of a life without it. Transmission stops
// at the horizon.

@#define HORIZON = 200
@#define ARRIVAL = 70

var
  S            // susceptible to both strains
  I1 (long_name = 'infected with strain 1', units = 'share of initial population')
  I2 (long_name = 'infected with strain 2', units = 'share of initial population')
  R1           // recovered from strain 1, and partly open to strain 2
  R2           // recovered from strain 2, and immune to both
  D (long_name = 'deaths', units = 'share of initial population')
  d            // weekly death rate of the infected
  tau1 tau2    // chances that a susceptible person catches each strain
  taup         // chance that a person in R1 catches strain 2
  cs cp ci cr  // consumption in S, in R1, of the infected, and in R2
  ns np ni nr  // their hours
  x            // lump-sum rebate
  Us Up Ui1 Ui2 Ur   // lifetime utilities in S, R1, I1, I2 and R2
  C (long_name = 'consumption')
  N (long_name = 'effective hours');

varexo
  mu           // tax on consumption
  imported;    // share of the susceptible who catch strain 2 abroad

parameters
  r0 advantage escape immunity_weeks alpha_work alpha_other epsilon mortality
  kappa infection_days annual_beta phi weekly_income
  beta g pi_d omega a1 a2 a3 U_star;

r0             = 1.5;     // basic reproduction number of strain 1
advantage      = 1.4;     // how many times more contagious strain 2 is
escape         = 0.5;     // risk from strain 2 in R1, relative to S
immunity_weeks = 260;     // mean duration of immunity
alpha_work     = 1/6;     // share of infections at work
alpha_other    = 2/3;     // share unrelated to work or consumption
epsilon        = 0.001;   // infected with strain 1 in week 0
mortality      = 0.004;   // of infections, with empty hospitals
kappa          = 0.3;     // hospital congestion
infection_days = 18;
annual_beta    = 0.96;    // discount factor, per year
phi            = 0.8;     // productivity of the infected
weekly_income  = 58000/52;

beta   = annual_beta^(1/52);
g      = 7/infection_days;
pi_d   = mortality*g;
omega  = 1/immunity_weeks;
a1     = (1 - alpha_work - alpha_other)*r0*g;
a2     = alpha_work*r0*g;
a3     = alpha_other*r0*g;
U_star = (log(weekly_income) - 1/2)/(1 - beta);

model;
  # pi_r = g - pi_d;
  # sick = I1(-1) + I2(-1);
  # force1 = I1(-1);
  # force2 = advantage*I2(-1);
  // Expected change in lifetime utility from one unit of contact
  # risk_s = beta*(force1*(Ui1(+1) - Us(+1)) + force2*(Ui2(+1) - Us(+1)));
  # spared_p = (1 - omega)*Up(+1) + omega*Us(+1);
  # risk_p = beta*escape*force2*(Ui2(+1) - spared_p);

  [name = 'death rate']
  d = pi_d + kappa*sick^2;
  [name = 'risk of strain 1']
  tau1 = force1*(a1*cs*ci + a2*ns*ni + a3);
  [name = 'risk of strain 2']
  tau2 = force2*(a1*cs*ci + a2*ns*ni + a3) + imported;
  [name = 'risk of reinfection']
  taup = escape*force2*(a1*cp*ci + a2*np*ni + a3);

  [name = 'susceptible']
  S = (1 - tau1 - tau2)*S(-1) + omega*((1 - taup)*R1(-1) + R2(-1));
  [name = 'infected, strain 1']
  I1 = (1 - pi_r - d)*I1(-1) + tau1*S(-1);
  [name = 'infected, strain 2']
  I2 = (1 - pi_r - d)*I2(-1) + tau2*S(-1) + taup*R1(-1);
  [name = 'recovered, strain 1']
  R1 = (1 - omega)*(1 - taup)*R1(-1) + pi_r*I1(-1);
  [name = 'recovered, strain 2']
  R2 = (1 - omega)*R2(-1) + pi_r*I2(-1);
  [name = 'dead']
  D = D(-1) + d*sick;

  [name = 'budget, S']
  (1 + mu)*cs = ns + x;
  [name = 'budget, R1']
  (1 + mu)*cp = np + x;
  [name = 'budget, infected']
  (1 + mu)*ci = phi*ni + x;
  [name = 'budget, R2']
  (1 + mu)*cr = nr + x;
  [name = 'hours, S']
  ns = (1/cs + risk_s*a1*ci)/(1 + mu) + risk_s*a2*ni;
  [name = 'hours, R1']
  np = (1/cp + risk_p*a1*ci)/(1 + mu) + risk_p*a2*ni;
  [name = 'hours, infected']
  ni = phi/((1 + mu)*ci);
  [name = 'hours, R2']
  nr = 1/((1 + mu)*cr);
  [name = 'government budget']
  x*(1 - D(-1)) = mu*C;

  [name = 'value, S']
  Us = log(cs) - (ns^2 - 1)/2
       + beta*((1 - tau1 - tau2)*Us(+1) + tau1*Ui1(+1) + tau2*Ui2(+1));
  [name = 'value, R1']
  Up = log(cp) - (np^2 - 1)/2 + beta*((1 - taup)*spared_p + taup*Ui2(+1));
  [name = 'value, I1']
  Ui1 = log(ci) - (ni^2 - 1)/2 + beta*((1 - pi_r - d)*Ui1(+1) + pi_r*Up(+1) - d*U_star);
  [name = 'value, I2']
  Ui2 = log(ci) - (ni^2 - 1)/2 + beta*((1 - pi_r - d)*Ui2(+1) + pi_r*Ur(+1) - d*U_star);
  [name = 'value, R2']
  Ur = log(cr) - (nr^2 - 1)/2 + beta*((1 - omega)*Ur(+1) + omega*Us(+1));

  [name = 'aggregate consumption']
  C = S(-1)*cs + R1(-1)*cp + sick*ci + R2(-1)*cr;
  [name = 'aggregate hours']
  N = S(-1)*ns + R1(-1)*np + sick*phi*ni + R2(-1)*nr;
end;

// The economy without the disease: the terminal condition and the first guess.
// Variables that are not listed are 0.
initval;
  S = 1;
  d = pi_d;
  cs = 1;
  cp = 1;
  ci = phi;
  cr = 1;
  ns = 1;
  np = 1;
  ni = 1;
  nr = 1;
  Ui1 = (log(phi) - beta*pi_d*U_star)/(1 - beta*(1 - g));
  Ui2 = Ui1;
  C = 1;
  N = 1;
end;

histval;
  S(0) = 1 - epsilon;
  I1(0) = epsilon;
end;

shocks;
  var imported;
  periods @{ARRIVAL};
  values 0.0001;

  var mu;
  periods 20:39 90:109 110:119;
  values 0.1 0.2 0.1;
end;

// episweep doubt still_growing = "horizon > 1 and last(path_I1 + path_I2) > at(path_I1 + path_I2, horizon - 1)" infections are growing at the horizon, so a later wave is left out of the totals
perfect_foresight_setup(periods = @{HORIZON});
perfect_foresight_solver;
