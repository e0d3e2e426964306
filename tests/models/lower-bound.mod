// A New Keynesian economy in a slump, whose interest rate cannot fall below zero: a max that binds.
// It also has histval, a steady_state_model that sets a parameter, and the rarer functions.
var x pie r shadow fear size;
varexo natural;
parameters beta slope response smoothing depth floor_rate normal;

beta = 0.99;
slope = 0.02;
response = 1.5;
smoothing = 0.5;
depth = -0.012;
floor_rate = 0;

model;
  x = x(+1) - (r - pie(+1) - normal - natural) - 0.001*(fear - normcdf(-2));
  pie = beta*pie(+1) + slope*x;
  shadow = smoothing*shadow(-1) + (1 - smoothing)*(normal + response*pie + 0.25*x) + 0.05*(shadow(-1) - shadow(-2));
  [name = 'lower bound'] r = max(floor_rate, shadow);
  fear = normcdf(-x, 0.1, 0.05);
  size = abs(x - 0.5) + sqrt(1 + pie^2) + min(x, -0.01) + normpdf(x) + sign(1 + r)*(natural < 0);
end;

steady_state_model;
  gross = 1/beta;
  normal = gross - 1;
  x = 0;
  pie = 0;
  r = normal;
  shadow = normal;
  fear = normcdf(-2);
  size = 1.49 + normpdf(0);
end;
steady;

histval;
  shadow(0) = 0.008;
  shadow(-1) = 0.009;
end;

shocks;
  var natural;
  periods 1:8;
  values (depth - 0.008);
end;

perfect_foresight_setup(periods = 60);
perfect_foresight_solver(tolf = 1e-12, tolx = 1e-12);
