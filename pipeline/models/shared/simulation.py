"""What simulated models declare alike."""

from cocogrid.core.parameters import Number

SEED = Number("seed", 0, "Seed of the random numbers, which all cells share", low=0, high=2**53, whole=True)
