"""What an experiment leaves on disk: the finished result, unfinished work, and the origin of either."""
