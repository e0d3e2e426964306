// A model of 100 variables, to time the compiler on. People in each of fourteen regions meet the infected of
// all of them, and consume less when that is risky. The numbers describe no real place.
@#ifndef LAST
@#define LAST = 13
@#endif

@#for r in 0:LAST
var S@{r} I@{r} tau@{r} c@{r} lambda@{r} Us@{r} Ui@{r};
@#endfor
var infected consumption;

parameters contact_rate travel beta exit_rate sickness epsilon;
contact_rate = 0.55;
travel = 0.01;
beta = 0.999;
exit_rate = 7/18;
sickness = 2;
epsilon = 1e-3;

model;
@#for r in 0:LAST
  tau@{r} = contact_rate*(0.7 + 0.3*c@{r})*(I@{r}(-1)*c@{r}
  @#for other in 0:LAST
    + travel*I@{other}(-1)*c@{other}/@{1 + (r - other)^2}
  @#endfor
  );
  S@{r} = (1 - tau@{r})*S@{r}(-1);
  I@{r} = (1 - exit_rate)*I@{r}(-1) + tau@{r}*S@{r}(-1);
  c@{r} = 1/c@{r} + 0.3*lambda@{r}*tau@{r}/(0.7 + 0.3*c@{r});
  lambda@{r} = beta*(Ui@{r}(+1) - Us@{r}(+1));
  Us@{r} = log(c@{r}) - (c@{r}^2 - 1)/2 + beta*Us@{r}(+1) + tau@{r}*lambda@{r};
  Ui@{r} = -sickness*(1 + infected) + beta*(1 - exit_rate)*Ui@{r}(+1);
@#endfor
  infected = (0
  @#for r in 0:LAST
    + I@{r}(-1)
  @#endfor
  )/@{LAST + 1};
  consumption = (0
  @#for r in 0:LAST
    + c@{r}
  @#endfor
  )/@{LAST + 1};
end;

initval;
@#for r in 0:LAST
  S@{r} = 1 - epsilon/@{r + 1};
  I@{r} = epsilon/@{r + 1};
@#endfor
end;

endval;
@#for r in 0:LAST
  I@{r} = 0;
  c@{r} = 1;
  Ui@{r} = -sickness/(1 - beta*(1 - exit_rate));
  lambda@{r} = beta*Ui@{r};
@#endfor
  consumption = 1;
end;

perfect_foresight_setup(periods = 150);
perfect_foresight_solver;
