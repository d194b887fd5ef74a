"""Pictures of a slice of a cube. Only `figure` and what it draws with import matplotlib."""
