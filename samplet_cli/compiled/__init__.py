"""Compiled loops that several subjects share. They check nothing; their callers prepare the arrays.

An index is sometimes cast to an unsigned type. That spares numba's check for a negative one, and lets a loop vectorise.
"""
