"""From a spec to numbers: grids, blocks of cells, units of work and their execution."""
