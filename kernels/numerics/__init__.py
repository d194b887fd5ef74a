"""Roots, PDEs, special functions and random numbers, each written once. Nothing here knows a bond."""
