"""The ADMM's iteration, on a narrow band and in vector code. `solver` drives it."""
