"""The ADMM for the Chan-Vese model with elastica and landmarks. Arrays in, arrays out."""
