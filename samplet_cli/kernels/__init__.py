"""Compiled loops. They check nothing; `samplet_cli.maths` prepares their arrays."""
