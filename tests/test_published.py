from pathlib import Path

import numpy as np
import pytest

from tests.published import topics

CASES = [case for topic in topics() for case in topic.CASES]


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.source}: {case.description}"[:90])
def test_figure(case):
    if not case.can_run:
        pytest.skip(f"{case.needs.name} is not in ../shared")
    ours = case.ours()
    assert ours.shape == (len(case.expected),)
    np.testing.assert_allclose(ours, case.expected, rtol=0, atol=case.tolerance)


def test_the_validation_page_lists_every_case():
    page = (Path(__file__).parents[1] / "docs" / "validation.md").read_text(encoding="utf-8")
    assert [case.description for case in CASES if f"| {case.description} |" not in page] == []
