"""Figures. Each function returns a matplotlib figure; none needs a display."""
