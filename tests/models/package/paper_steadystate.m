function [ys, params, check] = paper_steadystate(ys, exo, M_, options_)
params = M_.params;
check = 0;
s = 1; i = 0; dv = 1; dr = 1; Consumption = 1; Infected = 0;
r = 1/0.99 - 0.99;
n = fzero(@(n) n^2*(r/0.33 - 0.01) - 2*r, [0.1 10], optimset('TolX', 1e-16));
k = n*(0.33/r)^(1/0.67);
c = (r/0.33 - 0.01)*k;
v = 1/c;
for j = 1:M_.orig_endo_nbr
    eval(['ys(' int2str(j) ') = ' M_.endo_names{j} ';']);
end
