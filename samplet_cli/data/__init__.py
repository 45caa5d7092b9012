"""Data on scattered sites: reading the files people have, and storing their transforms."""
