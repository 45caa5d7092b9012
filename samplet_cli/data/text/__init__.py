"""Text tables. Our code finds the layout, and Arrow cuts and parses the body."""
