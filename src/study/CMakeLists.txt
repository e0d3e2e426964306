episweep_add_layer(study episweep_model sweep compile cube design summary)
