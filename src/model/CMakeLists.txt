episweep_add_layer(model episweep_compute dynare matlab equations emit host_solver spec built_in)
