// Several kinds of capital that cannot be sold off: an mcp tag for each, written with macros.
@#define SECTORS = ["farm", "mill", "shop"]
@#define SHARES = [0.08, 0.14, 0.11]
@#define IRREVERSIBLE = true

var c y;
varexo a;
parameters beta delta fall;
beta = 0.96; delta = 0.06; fall = 0.5;
@#for j in 1:length(SECTORS)
  var k_@{SECTORS[j]} i_@{SECTORS[j]} price_@{SECTORS[j]};
  parameters share_@{SECTORS[j]};
  share_@{SECTORS[j]} = @{SHARES[j]};
@#endfor

model;
  y = exp(a)
  @#for s in SECTORS
    *k_@{s}(-1)^share_@{s}
  @#endfor
  ;
  y = c
  @#for s in SECTORS
    + i_@{s}
  @#endfor
  ;
  @#for s in SECTORS
    @#include "sectors-capital.inc"
  @#endfor
end;

initval;
  c = 0.7; y = 0.9;
  @#for s in SECTORS
    k_@{s} = 1; i_@{s} = delta;
  @#endfor
end;
steady(tolf = 1e-13);

shocks;
  var a; periods 2:4 5; values (-fall) -0.1;
end;

perfect_foresight_setup(periods = 50);
perfect_foresight_solver(lmmcp);
