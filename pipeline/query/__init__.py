"""Questions put to a stored cube. They go by what the cube stores, and import neither a model nor xarray."""
