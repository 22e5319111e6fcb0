"""One rule for dates, in files and in cells."""

import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.inputs.reading import read, refusal, save
from xlvapricing import InputError
from xlvapricing.inputs.market.history import read_history, to_date
from xlvapricing.notes import collect_notes


def in_cells(dates):
    with collect_notes() as notes:
        history = read_history([["date", "close"], *([date, 100.0] for date in dates)])
    return history.dates.astype(str).tolist(), "\n".join(notes)


def in_a_file(folder, dates):
    path = save(folder, {"Sheet": [["date", "close"], *([d, 100] for d in dates)]}, "a.xlsx")
    table, notes = read("index_history", path)
    return table["date"].tolist(), notes


@pytest.fixture(params=["cells", "file"])
def reading(request, tmp_path):
    return in_cells if request.param == "cells" else lambda dates: in_a_file(tmp_path, dates)


@pytest.mark.parametrize(
    ("dates", "first", "told"),
    [
        (["01.02.2020", "03.02.2020"], "2020-02-01", "read day first"),
        ([f"{m}/1/{2000 + m % 3}" for m in range(2, 9)], "2000-03-01", "read month first"),
        (["99/03/15", "99/03/16"], "1999-03-15", "so 99/03/15 is 1999-03-15"),
        (["20/03/15", "20/03/16"], "2015-03-20", "is 2015-03-20. If the year is first"),
        ([43831, 43832, 9000], "1924-08-21", ""),
        ([datetime.date(2020, 3, 11), datetime.date(2020, 3, 12), "13/03/2020"], "2020-03-11", ""),
    ],
)
def test_a_guess_is_the_same_and_is_told(reading, dates, first, told):
    days, notes = reading(dates)
    assert days[0] == first
    assert told in notes


def test_the_first_of_february_is_not_told_from_the_second_of_january(reading):
    with pytest.raises(InputError, match="day or the month first"):
        reading([f"01/02/{year}" for year in range(1990, 2020)])


def test_a_column_that_a_spreadsheet_half_converted_is_refused(reading):
    # 11 to 14 March, written day first and opened where the month comes first.
    dates = [datetime.date(2020, 11, 3), datetime.date(2020, 12, 3), "13/03/2020", "14/03/2020"]
    with pytest.raises(InputError, match="after the 12th are text, such as 13/03/2020"):
        reading(dates)


@given(
    st.lists(
        st.dates(datetime.date(1995, 1, 1), datetime.date(2020, 1, 1)),
        min_size=2,
        max_size=4,
        unique=True,
    ),
    st.lists(
        st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d/%m/%y", "%y-%m-%d", "%Y-%m-%d"]),
        min_size=1,
        max_size=2,
    ),
)
def test_cells_and_files_agree(tmp_path_factory, days, spellings):
    texts = [day.strftime(spellings[at % len(spellings)]) for at, day in enumerate(days)]
    outcomes = []
    for reading in (in_cells, lambda dates: in_a_file(tmp_path_factory.mktemp("dates"), dates)):
        try:
            outcomes.append(reading(texts)[0])
        except InputError:
            outcomes.append("refused")
    assert outcomes[0] == outcomes[1]


def test_a_single_dotted_date_comes_with_a_note(tmp_path):
    with collect_notes() as notes:
        assert str(to_date("01.02.2020", "from_date")) == "2020-02-01"
    assert "day first" in notes[0]
    path = save(tmp_path, "date,1Y,2Y\n2020-01-02,0.01,0.02\n2020-02-01,0.03,0.04\n")
    table, notes = read("curve", path, date="02.01.2020")
    assert table["zero"].tolist() == [0.01, 0.02]
    assert "day first" in notes


CHAIN = "date,expiry,strike,vol\n{0},{1},100,0.2\n{0},{1},110,0.2\n"


@pytest.mark.parametrize(
    ("text", "days"),
    [
        (CHAIN.format("03/13/2020", "06/01/2020"), 80),
        (CHAIN.format("03/02/2020", "19/06/2020"), 137),
        (CHAIN.format("03.13.2020", "06.07.2020"), 86),
        (CHAIN.format("03/02/2020", "06/01/2020") + "03/01/2020,06/19/2020,100,0.2\n", 91),
    ],
)
def test_a_column_follows_the_other_dates_of_its_table(tmp_path, text, days):
    table, _ = read("option_quotes", save(tmp_path, text))
    assert table["maturity"].tolist() == pytest.approx([days / 365] * 2)


def test_a_column_between_dates_that_disagree_is_refused(tmp_path):
    text = CHAIN.format("03.13.2020", "06.07.2020") + "03.01.2020,19.06.2020,100,0.2\n"
    assert "day or the month first" in refusal("option_quotes", save(tmp_path, text))


def test_a_year_in_its_own_column_is_not_taken_for_the_day(tmp_path):
    path = save(tmp_path, "Year,Month,Day,Close\n20,3,13,100\n20,3,16,101\n")
    assert read("index_history", path)[0]["date"].tolist() == ["2020-03-13", "2020-03-16"]


def test_a_heading_in_the_other_order_is_not_taken_for_the_latest(tmp_path):
    text = "term,13/03/2020,14/03/2020,03/15/2019\n1,0.01,0.02,0.03\n2,0.01,0.02,0.03\n"
    assert "not in the others' order" in refusal("curve", save(tmp_path, text))
