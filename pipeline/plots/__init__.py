"""Pictures of a slice of a cube. `plan`, `band`, `scales` and `panels` do not import matplotlib."""
