"""Formulas mean what a reader expects, and nothing else is ever evaluated."""

import numpy as np
import pytest

from samplet_cli import SampletError
from samplet_cli.construction import formulas

X, Y, Z = np.random.default_rng(0).random((3, 200))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("exp(-2*(x - y)**2)", np.exp(-2 * (X - Y) ** 2)),
        ("x1 - x2 / x3 + 1e-3", X - Y / Z + 0.001),
        ("-x**2 + 2**-1 + 7 // 2 + 7 % 4", 6.5 - X**2),
        ("min(x, y, z) + max(x, 0.5)", np.min([X, Y, Z], axis=0) + np.maximum(X, 0.5)),
        ("(x < 0.5) + (y < 0.5) - (z >= 0.5)", 1.0 * (X < 0.5) + (Y < 0.5) - (Z >= 0.5)),
        ("0.2 < x <= y < 0.9", (X > 0.2) & (X <= Y) & (Y < 0.9)),
        ("x < 0.5 and not y < 0.5 or z > 0.9", (X < 0.5) & (Y >= 0.5) | (Z > 0.9)),
        ("3 * x and 5", np.ones(200)),
        ("x > 0.5 and sqrt(x - 0.5) < 0.5", (X > 0.5) & (X < 0.75)),
        ("Sin(PI * X) * atan2(y, z) + hypot(x, y)", np.sin(np.pi * X) * np.arctan2(Y, Z) + np.hypot(X, Y)),
        ("sqrt(x - 0.5) < 9", np.where(X < 0.5, np.nan, 1)),
        ("9**9**9**9 * x", np.full(200, np.inf)),
    ],
)
def test_values(text, expected):
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(formulas.parse(text, 3)([X, Y, Z]), expected, rtol=1e-14)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x^2", "write ** for a power"),
        ("(x < 1) & (y < 1)", "write `and`"),
        ("2x", "write * for a product"),
        ("(x", "close each bracket"),
        ("", "cannot read"),
        ("x + z", "no variable 'z' here; use x, y, x1, x2 or pi"),
        ("ln(x)", "no function 'ln'"),
        ("exp(x, y)", "give it 1"),
        ("min(x)", "give it 2 or more"),
        ("open(x)", "no function 'open'"),
        ("print('x')", "remove it"),
        ("x.real", "more than arithmetic"),
        ("x if y else 1", "more than arithmetic"),
        ("x in y", "more than arithmetic"),
        ("1j", "more than arithmetic"),
        ("x+" * 1500 + "x", "shorten it"),
        ("-" * 150 + "x", "nests more than"),
        ("(" * 900 + "x" + ")" * 900, "nest fewer"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(text, message):
    with pytest.raises(SampletError) as refusal:
        formulas.parse(text, 2)
    assert message in str(refusal.value)
