import pytest

from tests.release.surface import breaches, current, recorded

RECORD = {"function F", "function F argument 01 a required", "function F argument 02 b"}


def test_whatever_was_released_is_still_there_and_nothing_more_is_required():
    assert breaches(recorded(), current()) == []


def test_the_record_is_complete():
    assert sorted(current() - recorded()) == [], "Run: python -m tests.release.surface"


@pytest.mark.parametrize(
    ("arguments", "allowed"),
    [
        (["a required", "b", "c"], True),
        (["a", "b"], True),
        (["a required"], False),
        (["a required", "c", "b"], False),
        (["a required", "b required"], False),
        (["a required", "b", "c required"], False),
    ],
)
def test_arguments_may_only_be_appended_and_optional(arguments, allowed):
    lines = (f"function F argument {place:02} {each}" for place, each in enumerate(arguments, 1))
    assert (breaches(RECORD, {"function F", *lines}) == []) is allowed
