"""Numerics compiled with numba: arrays in, arrays out. Importing this package compiles nothing."""
