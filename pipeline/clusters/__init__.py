"""Dask clusters to run sweeps on."""
