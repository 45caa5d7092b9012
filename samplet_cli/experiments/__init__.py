"""Experiments: from a config to a stored result."""
