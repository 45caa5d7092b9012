"""Compiled loops. They check nothing; their callers prepare the arrays."""
