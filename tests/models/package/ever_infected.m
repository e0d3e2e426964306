function total = ever_infected(rate, recovery, first_cases, weeks)
%{
A plain SIR model. It's "only" used to calibrate.
%}
s = [1 - first_cases; zeros(weeks, 1)];
i = first_cases;
for t = 1:weeks
    s(t + 1) = s(t) - rate*s(t)*i(t);
    i(t + 1, 1) = (1 - recovery)*i(t) + s(t) - s(t + 1);
end
total = 1 - s(end);
