// Five Brazilian states under one common tax on consumption. Each has the
// SIR-macro economy and epidemic of sir-macro.mod, with the calibration of
// Borelli and Góes (2021), and hands its own revenue back to its own people.
// Nobody travels, so only the tax links them.
//
// Period t is week t - 1, and S, I, R and D are end-of-period shares.

@#define HORIZON = 250
@#define STATES = ["SP", "AM", "CE", "RJ", "PE"]

// Each state's values, as the built-in model has them
@#define ALL         = ["SP", "AM", "CE", "RJ", "PE"]
@#define POPULATION  = [45919049, 4144597, 9132078, 17264943, 9557071]
@#define INCOME      = [472.25, 209.5, 234.75, 452.25, 238.5]
@#define KAPPA       = [0.63, 1.1, 2.35, 0.7017099, 1.9]
@#define AT_WORK     = [0.173635450270635, 0.126003862193644, 0.143522610641902, 0.163797681420462, 0.136159328806413]
@#define ELSEWHERE   = [0.662979462010067, 0.598393107503326, 0.558529917984052, 0.713717932914008, 0.612684581449997]
@#define CONTACT     = [0.58597671699214, 0.58596138304638, 0.58597058857691, 0.58597419208847, 0.58597092875401]

var
  welfare (long_name = 'mean lifetime utility, against no epidemic', units = 'utils')
  deaths  (long_name = 'deaths in all the states', units = 'people');
varexo mu (long_name = 'common tax on consumption');
parameters mortality infection_days annual_beta phi vaccine_rate treatment_rate beta pi_d pi_r;

mortality      = 0.003;
infection_days = 18;
annual_beta    = 0.966;
phi            = 0.8;      // productivity of the infected
vaccine_rate   = 1/52;
treatment_rate = 1/52;

beta = annual_beta^(1/52);
pi_d = mortality*7/infection_days;
pi_r = 7/infection_days - pi_d;

@#for j in 1:length(ALL) when ALL[j] in STATES
  @#define s = ALL[j]
  var
    S_@{s} R_@{s} tau_@{s} cs_@{s} ci_@{s} cr_@{s} ns_@{s} ni_@{s} nr_@{s}
    x_@{s} lambda_@{s} Us_@{s} Ui_@{s} Ur_@{s}
    I_@{s} (long_name = 'infected, @{s}', units = 'share of initial population')
    D_@{s} (long_name = 'deaths, @{s}', units = 'share of initial population')
    C_@{s} (long_name = 'consumption, @{s}')
    W_@{s} (long_name = 'welfare, @{s}', units = 'utils');
  parameters
    population_@{s} weekly_income_@{s} kappa_@{s} alpha_work_@{s} alpha_other_@{s} contact_rate_@{s}
    epsilon_@{s} U_star_@{s} Ui_star_@{s};

  population_@{s}    = @{POPULATION[j]};
  weekly_income_@{s} = @{INCOME[j]};
  kappa_@{s}         = @{KAPPA[j]};
  alpha_work_@{s}    = @{AT_WORK[j]};
  alpha_other_@{s}   = @{ELSEWHERE[j]};
  contact_rate_@{s}  = @{CONTACT[j]};
  epsilon_@{s}       = 100/population_@{s};
  U_star_@{s}        = (log(weekly_income_@{s}) - 1/2)/(1 - beta);
  Ui_star_@{s}       = (log(phi) - beta*(1 - treatment_rate)*pi_d*U_star_@{s})
                       /(1 - beta*(1 - treatment_rate)*(1 - pi_r - pi_d));
@#endfor

model;
@#for s in STATES
  # a1_@{s} = (1 - alpha_work_@{s} - alpha_other_@{s})*contact_rate_@{s};
  # a2_@{s} = alpha_work_@{s}*contact_rate_@{s};
  # a3_@{s} = alpha_other_@{s}*contact_rate_@{s};
  # d_@{s} = pi_d + kappa_@{s}*I_@{s}(-1)^2;

  tau_@{s} = I_@{s}(-1)*(a1_@{s}*cs_@{s}*ci_@{s} + a2_@{s}*ns_@{s}*ni_@{s} + a3_@{s});
  S_@{s} = (1 - tau_@{s})*S_@{s}(-1);
  I_@{s} = (1 - pi_r - d_@{s})*I_@{s}(-1) + tau_@{s}*S_@{s}(-1);
  R_@{s} = R_@{s}(-1) + pi_r*I_@{s}(-1);
  D_@{s} = D_@{s}(-1) + d_@{s}*I_@{s}(-1);

  (1 + mu)*cs_@{s} = ns_@{s} + x_@{s};
  (1 + mu)*ci_@{s} = phi*ni_@{s} + x_@{s};
  (1 + mu)*cr_@{s} = nr_@{s} + x_@{s};
  ns_@{s} = (1/cs_@{s} + lambda_@{s}*a1_@{s}*I_@{s}(-1)*ci_@{s})/(1 + mu) + lambda_@{s}*a2_@{s}*I_@{s}(-1)*ni_@{s};
  ni_@{s} = phi/((1 + mu)*ci_@{s});
  nr_@{s} = 1/((1 + mu)*cr_@{s});
  C_@{s} = S_@{s}(-1)*cs_@{s} + I_@{s}(-1)*ci_@{s} + R_@{s}(-1)*cr_@{s};
  x_@{s}*(S_@{s}(-1) + I_@{s}(-1) + R_@{s}(-1)) = mu*C_@{s};

  lambda_@{s} = beta*(1 - vaccine_rate)*(Ui_@{s}(+1) - Us_@{s}(+1));
  Us_@{s} = log(cs_@{s}) - (ns_@{s}^2 - 1)/2 + tau_@{s}*lambda_@{s}
            + beta*((1 - vaccine_rate)*Us_@{s}(+1) + vaccine_rate*Ur_@{s}(+1));
  Ui_@{s} = log(ci_@{s}) - (ni_@{s}^2 - 1)/2 + beta*treatment_rate*Ur_@{s}(+1)
            + beta*(1 - treatment_rate)*((1 - pi_r - d_@{s})*Ui_@{s}(+1) + pi_r*Ur_@{s}(+1) - d_@{s}*U_star_@{s});
  Ur_@{s} = log(cr_@{s}) - (nr_@{s}^2 - 1)/2 + beta*Ur_@{s}(+1);
  W_@{s} = S_@{s}(-1)*Us_@{s} + I_@{s}(-1)*Ui_@{s} + R_@{s}(-1)*Ur_@{s};
@#endfor

  // Each person counts for one.
  0 =
@#for s in STATES
    + population_@{s}*(W_@{s} - welfare)/1e6
@#endfor
  ;
  deaths =
@#for s in STATES
    + population_@{s}*D_@{s}
@#endfor
  ;
end;

initval;
@#for s in STATES
  S_@{s} = 1 - epsilon_@{s};
  I_@{s} = epsilon_@{s};
@#endfor
end;

// After the horizon only Us, Ui and Ur matter. The rest is a first guess.
endval;
@#for s in STATES
  S_@{s} = 1;
  I_@{s} = 0;
  cs_@{s} = 1;  ci_@{s} = phi;  cr_@{s} = 1;  C_@{s} = 1;
  ns_@{s} = 1;  ni_@{s} = 1;    nr_@{s} = 1;
  lambda_@{s} = beta*(1 - vaccine_rate)*Ui_star_@{s};
  Ui_@{s} = (1 - treatment_rate)^@{HORIZON}*Ui_star_@{s};
@#endfor
end;

// episweep doubt outlasts_horizon = "last(path_I_SP + path_I_AM + path_I_CE + path_I_RJ + path_I_PE) > 1e-4" the epidemic outlasts the horizon, so totals are understated. Raise horizon
// episweep doubt still_growing = "horizon > 1 and last(path_I_SP + path_I_AM + path_I_CE + path_I_RJ + path_I_PE) > at(path_I_SP + path_I_AM + path_I_CE + path_I_RJ + path_I_PE, horizon - 1)" infections are still growing at the horizon, however few they are, so a wave is left out. Raise horizon
perfect_foresight_setup(periods = @{HORIZON});
perfect_foresight_solver;
