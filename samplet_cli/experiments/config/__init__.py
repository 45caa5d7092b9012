"""Reading a config: from YAML text to entries, through overrides and sweeps, to a checked `Config`."""
