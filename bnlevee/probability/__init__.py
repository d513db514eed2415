"""Distributions, kernels and Gaussian algebra. Arrays in, arrays out; nothing of levees or files."""
