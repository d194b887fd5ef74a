"""From a TOML file or a dict to a checked description of a sweep."""
