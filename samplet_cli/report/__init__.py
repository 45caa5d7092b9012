"""What a folder of results shows: its figures, and how the paper's claims fare against it."""
