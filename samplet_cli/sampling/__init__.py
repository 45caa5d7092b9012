"""Points in the unit cube, and their way through moments to leaf factors."""
