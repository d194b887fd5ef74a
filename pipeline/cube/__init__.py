"""The Zarr cube: where it lives, what it says of itself, and how it is written, read and checked."""
