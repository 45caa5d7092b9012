"""What an experiment leaves on disk: the finished record, unfinished work, and the origin of either."""
