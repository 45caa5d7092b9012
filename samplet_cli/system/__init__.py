"""The machine: its limits, its threads and its terminal."""
