"""Amounts as people read them."""

import math


def format_bytes(amount: float) -> str:
    units = ["B", "kB", "MB", "GB", "TB", "PB"]
    power = min(int(math.log10(max(amount, 1)) // 3), len(units) - 1)
    return f"{amount / 1000**power:.3g} {units[power]}"


def format_seconds(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:,.0f} s"


def format_rows(rows: list[list[str]]) -> list[str]:
    """Align the cells of a table to the right, as indented lines."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.rjust, row, widths)) for row in rows]


def format_power(number: float) -> str:
    """Spell a number with two digits and a short exponent, as in 4.9e7 or 1.2e-5."""
    digits, exponent = f"{number:.1e}".split("e")
    return f"{digits}e{int(exponent)}"
