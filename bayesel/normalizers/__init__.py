"""Approximations to the log probability of the selection: arrays in, arrays out."""
