"""Compiled kernels: arrays in, arrays out, with the replicate axis last. Internal to fishery-mse."""
