// N variables that are all linked in each period. With too high a demand, the model has no solution.
@#ifndef N
@#define N = 70
@#endif
@#for i in 1:N
var x@{i};
@#endfor
var total;
parameters demand;
demand = 0.5;

model;
@#for i in 1:N
  x@{i} = 0.3*x@{i}(-1) + 0.2*x@{i}(+1) + demand/@{i}
  @#for j in 1:N
    + x@{j}/@{4*N + i*j}
  @#endfor
  + 0.04*total^2;
@#endfor
  total = x1 + x@{N};
end;

perfect_foresight_setup(periods = 3);
perfect_foresight_solver;
