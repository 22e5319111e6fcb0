"""Writes docs/validation.md."""

import math
from pathlib import Path

import numpy as np

from tests.published import gan_valdez, topics

PAGE = Path(__file__).parents[2] / "docs" / "validation.md"
_INTRODUCTION = """# Validation

Each published figure beside ours. `python -m tests.published` writes this page, and the tests assert
every row to the tolerance shown. "Computed" marks a figure from an independent slow implementation,
where no paper prints one or the printed one is too coarse. Spot is 100 unless stated. Heston's
parameters are listed as (v0, kappa, vbar, sigma, rho_sv).
"""


def _row(case):
    if not case.can_run:
        lines = PAGE.read_text(encoding="utf-8").splitlines()
        return next(line for line in lines if f"| {case.description} |" in line)
    ours = case.ours()
    digits = min(max(math.ceil(-math.log10(case.tolerance)) + 1, 0), 12)
    cells = (
        case.source,
        case.description,
        "<br>".join(f"{value:,.14g}" for value in case.expected),
        "<br>".join(f"{value:,.{digits}f}" for value in ours),
        f"{np.abs(ours - case.expected).max():.0e}",
        f"{case.tolerance:.0e}",
    )
    return f"| {' | '.join(cells)} |"


def page():
    lines = [_INTRODUCTION]
    for topic in topics():
        lines += [f"## {topic.TITLE}", ""]
        lines += ["| Source | Case | Theirs | Ours | Largest gap | Tolerance |", "| --- " * 6 + "|"]
        lines += [*map(_row, topic.CASES), ""]
    if gan_valdez.FOLDER.is_dir():
        return "\n".join([*lines, gan_valdez.section()])
    kept = PAGE.read_text(encoding="utf-8").partition(gan_valdez.HEADING)[
        1:
    ]  # it needs their files
    return "\n".join([*lines, "".join(kept)])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
