// A long model whose variables form a chain, to time the solver on. Each looks back and ahead, and follows the
// one before it. The numbers describe nothing real.
@#ifndef LENGTH
@#define LENGTH = 300
@#endif

@#for i in 1:LENGTH
var x@{i};
@#endfor
varexo e;

parameters memory foresight link size;
memory = 0.3;
foresight = 0.2;
link = 0.45;
size = 0.5;

model;
  x1 = memory*x1(-1) + foresight*x1(+1) + size*e;
@#for i in 2:LENGTH
  x@{i} = memory*x@{i}(-1) + foresight*x@{i}(+1) + link*x@{i - 1} - 0.1*x@{i}^2 + 0.01*e;
@#endfor
end;

shocks;
  var e; periods 1:10; values 1;
end;

perfect_foresight_setup(periods = 50);
perfect_foresight_solver;
