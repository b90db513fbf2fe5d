"""The integral of a series, against areas worked out by hand."""

import pytest
from sample_model import load

ROWS = [[1, 2], [3, 6], [3, -1], [4, 1]]


@pytest.mark.parametrize(
    ("start", "end", "linear", "step"),
    [
        (-1, 0.5, 3, 3),
        (1, 3, 8, 4),
        (1.5, 2, 1.75, 1),
        (2, 3.5, 4.75, 1.5),
        (3, 3, 0, 0),
        (3, 4, 0, -1),
        (0, 6, 12, 7),
        (5, 9, 4, 4),
        (3, 1, -8, -4),
    ],
)
def test_the_integral_is_exact(start, end, linear, step):
    for interpolation, area in (("linear", linear), ("step", step)):
        series = load({"table": ROWS, "interpolation": interpolation})
        assert series.integral(start, end) == pytest.approx(area, abs=1e-14)
