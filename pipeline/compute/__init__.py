"""From a spec to numbers in this process: grids, blocks of cells and their evaluation. No Dask and no Zarr."""
