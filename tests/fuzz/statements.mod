// Parts of .mod files for the fuzzers to start from, with a form feed between each two.
x = -a^2 + 2^-1 + 2^3^2;
shocks; var e; periods 1; values (x); end;

v = [1 -2, a - 1 , +3]; x = numel(v) + v(3);
shocks; var e; periods 1; values (x); end;

m = [1 2 ... the rest
 3
 4 5 a]'; x = m(end, end) + m(2, 1) + size(m, 1);
shocks; var e; periods 1; values (x); end;

v = (1:4).^a; x = v*v';
shocks; var e; periods 1; values (x); end;

v = 0.1:0.1:0.3; x = length(v) + length(5:1);
shocks; var e; periods 1; values (x); end;

v = []; v(3) = a; v(end + 1) = 2; v(1) = []; x = sum(cumsum(v));
shocks; var e; periods 1; values (x); end;

m = zeros(2); m(:, 3) = [a; 1]; x = sum(m(:)) + numel(m);
shocks; var e; periods 1; values (x); end;

m = [a 1; 2 0]; z = m\[1; 4]; w = inv(m); x = z(2) + w(1, 2);
shocks; var e; periods 1; values (x); end;

[top, at] = max([0.3 a 0.1]); x = top + at;
shocks; var e; periods 1; values (x); end;

v = linspace(0, a, 5); x = mean(v(v >= 0)) + norm([3 4]);
shocks; var e; periods 1; values (x); end;

v = ones(1, 4); v((1:4)/4 > a) = 0; x = sum(v);
shocks; var e; periods 1; values (x); end;

v = 10*(1:4); x = v(ceil(4*a));
shocks; var e; periods 1; values (x); end;

v = zeros(1, 9); v(2:round(10*a)) = 1; x = sum(v);
shocks; var e; periods 1; values (x); end;

if a > 0.6, x = 1; elseif a > 0.3 && a ~= 0, x = 2; else x = 3; end
shocks; var e; periods 1; values (x); end;

switch 'b'
 case {'a', 'b'}
 x = a;
 otherwise
 x = 0;
 end
shocks; var e; periods 1; values (x); end;

x = 0; for k = 1:9
 if k == 2, continue; end
 if k > 3, break, end
 x = x + a^k;
 end
shocks; var e; periods 1; values (x); end;

x = 1; change = 1;
 while change > 1e-13
 change = abs(x - sqrt(a + x)); x = sqrt(a + x);
 end
shocks; var e; periods 1; values (x); end;

for step = [0:0.1:a, a]
 x = 2*step;
 end
shocks; var e; periods 1; values (x); end;

s.b.c = a; s.('d') = {1, 'two'}; x = s.b.c + length(s.d{2}) + isfield(s, 'b');
shocks; var e; periods 1; values (x); end;

b = 2; f = @(z) a*z + b; b = 9; x = f(3);
shocks; var e; periods 1; values (x); end;

eval(['q' num2str(12) ' = 2*a;']); x = eval(sprintf('q%d + %.1f', 12, 0.5));
shocks; var e; periods 1; values (x); end;

x = M_.params(strmatch('a', M_.param_names, 'exact')) + get_param_by_name('a');
shocks; var e; periods 1; values (x); end;

x = mod(-1, 3) + rem(-4, 3) + round(-2.5) + fix(-1.5) + erf(a) + tanh(a);
shocks; var e; periods 1; values (x); end;

x = interp1([0 1 2], [0 10 0], 2*a) + sum(kron([1 2], [1 a]));
shocks; var e; periods 1; values (x); end;

x = fzero(@(z) cos(z) - a*z, 3);
shocks; var e; periods 1; values (x); end;

z = fsolve(@(z) [z(1)*z(2) - a; z(1) - 4*z(2)], [1; 1]); x = z(1);
shocks; var e; periods 1; values (x); end;

kept = 3*a; save memo kept; clear kept; load memo; x = kept + exist('kept', 'var');
shocks; var e; periods 1; values (x); end;

steady_state_model; z = 2*a; y = e/(1 - a); q = 2*y; end;
initval; e = 1; end; steady;
endval; e = 2; end; steady(nocheck);

histval; y(0) = a; e(-1) = 1; end;
M_.endo_histval(1) = oo_.steady_state(2);
perfect_foresight_setup(periods = 4);
oo_.exo_simul(2:end, 1) = a;
oo_.endo_simul(:, 1) = [1; 2];
for k = 0:0.2:a
 set_param_value('a', k);
 [oo_.endo_simul, ~] = sim1(oo_.endo_simul, oo_.exo_simul, oo_.steady_state, M_, options_);
end

shocks(learnt_in = 2); var e; periods 2:3; add 1; end;
endval(learnt_in = 3); e += 1; end;
perfect_foresight_with_expectation_errors_setup(periods = 4);
perfect_foresight_with_expectation_errors_solver;
return

var z w;
model; # d = diff(y);
[dynamic] z = z(-1) + d; [static] z = 0;
[mcp = 'w > 0'] w = expectation(-1)(steady_state(y) + y); end;
homotopy_setup; a, 0.1, 0.2; end; steady;
options_.linear_approximation = 1;

[x, z] = both(a, 1, 2);
global g
c = cell(2, 1); c{2} = struct('f', repmat([x z], 2, 1)); g = reshape(c{2}.f, [], 1);
assert(all(isfinite(g)), 'no');
function [p, r] = both(u, varargin)
 p = u + nargin; r = varargin{end};
 if p < 0, return, end
end

@#define f(x) = x + 1
@#for k in [1:2]
v@{k} = @{f(k)};
@#endfor
verbatim;
t = strrep(strcat('v', '1'), '1', '2'); x = eval(t) + any(strcmp(t, {'v2'})) + find(fliplr([0 1 1]), 1);
end;
mshocks; var e; periods 1:2; values ([v1 x]); end;

var r w; model; w = a*w(+1) + r(-1) + y; end;
planner_objective (w - 1)^2 + r^2;
ramsey_model(planner_discount = a, instruments = (r));
ramsey_constraints; r > -1; end;
steady_state_model; w = r/(1 - a); end;
steady;

x = 1; y = 1:6; q = a*y; e = q';
save rows y q e
histval_file(filename = rows, nobs = 1);
initval_file(datafile = 'rows.mat', first_simulation_period = 3);
