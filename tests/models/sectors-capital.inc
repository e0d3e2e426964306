k_@{s} = (1 - delta)*k_@{s}(-1) + i_@{s};
1/c - price_@{s} = beta*((share_@{s}*y(+1)/k_@{s} + 1 - delta)/c(+1) - (1 - delta)*price_@{s}(+1));
@#if IRREVERSIBLE && s != "shop"
  [mcp = 'i_@{s} > 0']
@#endif
price_@{s} = 0;
