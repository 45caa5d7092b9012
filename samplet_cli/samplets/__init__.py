"""Samplets on scattered data."""
