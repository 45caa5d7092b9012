"""Data in their samplet basis, and the files in which `samplet transform` stores them."""
