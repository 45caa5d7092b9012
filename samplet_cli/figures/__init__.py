"""Drawing arrays and panels. Each function returns a matplotlib figure; none needs a display."""
