"""Compiling kernels with Numba, their cache on disk, and the random numbers that they share."""
