// The product's calls to Thrust, compiled for the host.
#include "cuda/algorithms.cu"
