import numpy as np
import pandas as pd
import pytest

from xlvapricing import InputError
from xlvapricing.inputs.market.history import read_history, to_date
from xlvapricing.notes import collect_notes

DAYS = pd.bdate_range("2020-01-01", periods=30)
CLOSES = (1000.0 + np.arange(30) ** 2).tolist()


def rows(dates, closes=CLOSES, header=("Date", "Close")):
    return [list(header), *map(list, zip(dates, closes, strict=True))]


FORMS = {
    "serial numbers": rows(43831.0 + (DAYS - DAYS[0]).days),
    "datetimes": rows(DAYS.to_pydatetime()),
    "zoned": pd.Series(CLOSES, DAYS.tz_localize("Asia/Tokyo")),
    "frame": pd.DataFrame({"close": CLOSES, "date": DAYS}),
    "indexed frame": pd.DataFrame({"Close": CLOSES}, DAYS),
    "no header": rows(DAYS.date)[1:],
    "newest first": rows(DAYS[::-1], CLOSES[::-1]),
    "a row twice": rows([*DAYS, DAYS[3]], [*CLOSES, CLOSES[3]]),
    "blank rows": [*rows(DAYS), [pd.Timestamp("2020-01-04"), None], [None, None]],
    "grouped digits": rows(DAYS, [f"{close:,.2f}" for close in CLOSES], ("date", "Price")),
    "a ticker as heading": rows(DAYS, header=("observation_date", "SP500")),
    **{
        layout: rows(DAYS.strftime(layout))
        for layout in (
            *("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%d-%b-%Y"),
            *("%B %d, %Y", "%Y-%m-%d 16:00:00-05:00"),
        )
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_history(form):
    history = read_history(FORMS[form])
    assert history.closes.tolist() == CLOSES
    assert history.dates.tolist() == list(DAYS.date)


@pytest.mark.parametrize("closes", [CLOSES, np.array(CLOSES)[:, None], {"close": CLOSES}])
def test_closes_alone_need_their_frequency(closes):
    history = read_history(closes)
    assert history.returns(12).values[0] == pytest.approx(np.log(1.001))
    with pytest.raises(InputError, match="periods_per_year"):
        history.returns()


@pytest.mark.parametrize(("frequency", "per_year"), [("B", 260.9), ("W", 52.18), ("ME", 12.0)])
def test_the_dates_give_the_frequency(frequency, per_year):
    prices = pd.Series(1.0, pd.date_range("2000-01-01", "2020-01-01", freq=frequency))
    assert read_history(prices).returns().per_year == pytest.approx(per_year, rel=1e-3)


def test_a_return_over_a_gap_is_left_out():
    dates = pd.date_range("2000-01-31", periods=60, freq="ME").delete(slice(20, 30))
    with collect_notes() as notes:
        returns = read_history(pd.Series([1.0] * 20 + [2.0] * 30, dates)).returns()
    assert returns.values.tolist() == [0.0] * 48
    assert returns.per_year == pytest.approx(12, rel=2e-3)
    assert "2001-08-31 to 2002-07-31" in notes[0]


def test_mixed_frequencies_are_refused():
    dates = pd.date_range("2010-01-31", "2019-12-31", freq="ME").append(DAYS)
    with pytest.raises(InputError, match="not a mix"):
        read_history(pd.Series(1.0, dates)).returns()


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        (rows(DAYS[:3], [1, -2, 3]), "row 2: close is -2"),
        (rows(DAYS[:3], [1, "#N/A", 3]), "row 2: close holds the error"),
        (rows(DAYS[:3], [100, 10100, 102]), "row 2: the close moves from 100 to 10100"),
        (rows([DAYS[0], "soon"], [1, 2]), "row 2: date is 'soon'"),
        (rows([DAYS[0], None], [1, 2]), "row 2: date is blank"),
        (rows([DAYS[0], DAYS[0]], [1, 2]), "row 2: 2020-01-01 has another close in row 1"),
        (rows(["01/02/2020", "01/03/2020"], [1, 2]), "day or the month first"),
        (rows(DAYS[:1], [1]), "at least two closes"),
        (rows(DAYS, header=("dates", "close")), "If it means 'date'"),
        ([["date", "open", "high"], [DAYS[0], 1, 2]], "needs a column 'close'"),
        ("prices.csv", "must be a table"),
    ],
)
def test_bad_prices_are_named(prices, message):
    with pytest.raises(InputError, match=message):
        read_history(prices)


def test_a_period_includes_both_ends():
    period = read_history(rows(DAYS)).between(to_date("2020-01-02", ""), to_date(43836, ""))
    assert period.closes.tolist() == CLOSES[1:4]
