import pytest

from xlvapricing import InputError
from xlvapricing.notes import collect_notes, note
from xlvapricing.numerics.threads import in_order, thread_count


def test_results_keep_their_order_and_notes_reach_the_caller(monkeypatch):
    monkeypatch.setenv("XLVA_THREADS", "3")

    def work(number):
        note(f"saw {number % 2}")
        return number**2

    with collect_notes() as notes:
        assert list(in_order(work, range(40))) == [number**2 for number in range(40)]
    assert sorted(notes) == ["saw 0", "saw 1"]


def test_an_error_in_a_thread_reaches_the_caller(monkeypatch):
    monkeypatch.setenv("XLVA_THREADS", "2")
    with pytest.raises(ZeroDivisionError):
        list(in_order(lambda number: 1 / number, [2, 1, 0, 3]))


def test_a_bad_thread_count_is_refused(monkeypatch):
    monkeypatch.setenv("XLVA_THREADS", "many")
    with pytest.raises(InputError, match="XLVA_THREADS"):
        thread_count()
