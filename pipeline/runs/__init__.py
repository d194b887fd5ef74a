"""From a spec to a finished cube. Start at `path`."""
