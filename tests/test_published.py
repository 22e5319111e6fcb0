import numpy as np
import pytest

from tests.published import topics

CASES = [case for topic in topics() for case in topic.CASES]


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.source}: {case.description}"[:90])
def test_figure(case):
    ours = case.ours()
    assert ours.shape == (len(case.expected),)
    np.testing.assert_allclose(ours, case.expected, rtol=0, atol=case.tolerance)
