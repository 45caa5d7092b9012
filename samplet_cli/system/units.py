"""Amounts as people read them."""

import math


def format_bytes(amount: float) -> str:
    power = min(int(math.log10(max(amount, 1)) // 3), 5)
    return f"{amount / 1000**power:.3g} {' kMGTP'[power].strip()}B"


def format_seconds(seconds: float) -> str:
    units = [(86400, "days"), (3600, "h"), (60, "min")]
    length, unit = next(((length, unit) for length, unit in units if seconds >= 2 * length), (1, "s"))
    return f"{seconds / length:,.0f} {unit}"
