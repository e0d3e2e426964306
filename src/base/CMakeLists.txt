episweep_add_layer(base episweep_dependencies csv expression hdf5 support)
