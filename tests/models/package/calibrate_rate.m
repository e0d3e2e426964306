% The infection rate at which, if nobody changed their ways, final_size would have been infected by the end.
settings = optimset('TolFun', 1e-14, 'TolX', 1e-14);
[calibrated, gap, flag] = fsolve(@(x) ever_infected(x, recovery, first_cases, weeks) - final_size, 0.8, settings);
if flag <= 0
    error('no rate gives that size')
end
disp(['rate: ' num2str(calibrated)])
