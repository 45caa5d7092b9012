"""Running experiments: check all of them, decide what to do with stored work, compute, and publish."""
