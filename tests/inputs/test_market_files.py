"""Curves, quotes and price histories in other layouts. The figures are made up."""

import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.inputs.reading import assert_table, read, refusal, save
from xlvapricing import InputError
from xlvapricing.inputs.files import import_files
from xlvapricing.notes import collect_notes

TERMS, RATES = [0.5, 2, 10], [0.031, 0.0345, 0.0425]
HISTORY = "Date,6M,2Y,10Y\n2024-03-14,3.0,3.4,4.2\n2024-03-15,3.1,3.45,4.25\n"


@pytest.mark.parametrize(
    "content",
    [
        "term,zero\n10,0.0425\n0.5,0.031\n2,0.0345\n",
        "Tenor,Zero rate\n6M,3.1%\n2Y,3.45%\n10 years,4.25%\n",
        "Laufzeit (Jahre);Zinssatz in %\n0,5;3,1\n2;3,45\n10;4,25\nQuelle: erfunden\n",
        "Maturity (months),Spot rate (bp)\n6,310\n24,345\n120,425\n",
        "0.5\t3.1\n2\t3.45\n10\t4.25\n",
        "term,0.5,2,10\nzero,0.031,0.0345,0.0425\n",
        "6M,2Y,10Y\n3.1,3.45,4.25\n",
        "date,tenor,rate\n2024-03-14,6M,3\n2024-03-15,6M,3.1\n2024-03-15,2Y,3.45\n2024-03-15,10Y,4.25\n",
        HISTORY,
        {
            "Spot curve": [
                ["Made-up spot curve"],
                [],
                ["years:", 0.5, 2, 10],
                [datetime.date(2024, 3, 15), 3.1, 3.45, 4.25],
                [datetime.date(2024, 3, 14), 3, 3, 4],
            ]
        },
    ],
)
def test_curves(tmp_path, content):
    assert_table(read("curve", save(tmp_path, content))[0], term=TERMS, zero=RATES)


@pytest.mark.parametrize("label", ["zero_annual", "par"])
def test_what_the_rates_are_is_assumed_aloud_and_can_be_said(tmp_path, label):
    path = save(tmp_path, HISTORY)
    assert "zero rates, compounded continuously" in read("curve", path)[1]
    assert_table(read("curve", path, rates=label)[0], term=TERMS, **{label: RATES})


def test_small_rates_in_per_cent_are_not_guessed(tmp_path):
    path = save(tmp_path, "term,zero\n1,-0.12\n5,0.05\n10,0.4\n")
    assert "--select units=fraction or --select units=percent" in refusal("curve", path)
    assert_table(
        read("curve", path, units="percent")[0], term=[1, 5, 10], zero=[-0.0012, 0.0005, 0.004]
    )


def test_small_rates_that_are_headed_per_cent(tmp_path):
    table, _ = read("curve", save(tmp_path, "term,yield (%)\n1,0.01\n5,0.05\n10,0.1\n"))
    assert_table(table, term=[1, 5, 10], zero=[0.0001, 0.0005, 0.001])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("term,zero\n1,0.07\n2,7.25\n3,0.073\n", "one looks like per cent"),
        ("term,zero\n1,7%\n2,0.3\n3,7.3%\n", "some of its rates have a % sign"),
        ("term,zero\n1,0.07\n1,0.071\n3,0.073\n", "term 1.0 is in an earlier row too"),
        ("term,zero\n,0.07\n2,0.071\n3,0.073\n", "row 2: term is blank"),
        ("term,forward\n1,0.07\n2,0.071\n", "forward rates"),
        ("maturity,zero\n2030-01-15,0.07\n2035-01-15,0.071\n", "from which day"),
    ],
)
def test_doubtful_curves_are_refused(tmp_path, text, words):
    assert words in refusal("curve", save(tmp_path, text))


DAYS = [datetime.date(2020, 3, 2), datetime.date(2020, 3, 13), datetime.date(2020, 12, 1)]


@pytest.mark.parametrize(
    "spell",
    [
        *(
            lambda day, form=form: day.strftime(form)
            for form in (
                *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m-%d-%y"),
                *("%d-%b-%y", '"%B %d, %Y"', "%a %b %d %Y", "%Y-%m-%dT16:00:00-05:00", "%d%b%Y"),
            )
        ),
        lambda day: f"{day.day}. {'März' if day.month == 3 else 'Dezember'} {day.year}",
        lambda day: f"{day.day} de {'marzo' if day.month == 3 else 'diciembre'} de {day.year}",
        lambda day: str((day - datetime.date(1899, 12, 30)).days),
    ],
)
def test_dates_in_any_spelling(tmp_path, spell):
    text = "Date,Close\n" + "".join(f"{spell(day)},{100 + day.day}.5\n" for day in DAYS[::-1])
    table, _ = read("index_history", save(tmp_path, text))
    assert_table(table, date=[str(day) for day in DAYS], close=[102.5, 113.5, 101.5])


@given(
    st.sets(st.dates(datetime.date(1950, 1, 1), datetime.date(2024, 1, 1)), min_size=2, max_size=4),
    st.booleans(),
)
def test_dates_are_read_rightly_or_refused(tmp_path, days, day_first):
    rows = "".join(f"{day:{'%d/%m/%Y' if day_first else '%m/%d/%Y'}},100\n" for day in days)
    path = save(tmp_path, "date,close\n" + rows)
    select = {}
    if all(day.day <= 12 for day in days) and any(day.day != day.month for day in days):
        assert "--select date_order=dmy or --select date_order=mdy" in refusal(
            "index_history", path
        )
        select = {"date_order": "dmy" if day_first else "mdy"}
    assert read("index_history", path, **select)[0]["date"].tolist() == sorted(map(str, days))


@pytest.mark.parametrize(
    "text",
    [
        'Datum;Eröffnung;Schlusskurs\n13.03.2020;"9.100,5";"9.232,08"\n16.03.2020;8.700;8.742\n',
        'Date,Close/Last,Volume\n03/16/2020,"$8,742",N/A\n03/13/2020,"$9,232.08",N/A\n',
        "Price,Close,High\nTicker,^X,^X\nDate,,\n2020-03-13,9232.08,9300\n2020-03-16,8742,8800\n",
        "Year,Month,Day,Level\n2020,3,13,9232.08\n2020,3,16,8742\n",
        "2020-03-13\t9'232.08\n2020-03-14\tnull\n2020-03-16\t8'742\n2020-03-16\t8'742\n",
    ],
)
def test_price_histories(tmp_path, text):
    table, _ = read("index_history", save(tmp_path, text))
    assert_table(table, date=["2020-03-13", "2020-03-16"], close=[9232.08, 8742])


def test_a_mark_that_could_be_either_is_asked_about(tmp_path):
    path = save(tmp_path, "date;close\n2020-03-13;9.232\n2020-03-16;8.742\n")
    assert "--select decimal=point or --select decimal=comma" in refusal("index_history", path)
    assert read("index_history", path, decimal="comma")[0]["close"].tolist() == [9232, 8742]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("date,close\n2020-03-13,1\n2020-03-13,2\n", "row 3: 2020-03-13 is in an earlier row too"),
        ("date,close\n13/03/2020,1\n14/03/2020,1\n03/16/2020,2\n", "row 4: date is '03/16/2020'"),
        ('date,close,note\n2020-03-13,1,"a\n2020-03-16,2,b\n2020-03-17,3,c\n', "quotation mark"),
        ("date,DAX,SMI\n2020-03-13,1,2\n2020-03-16,1,2\n", "--select column=... from: DAX, SMI"),
    ],
)
def test_doubtful_histories_are_refused(tmp_path, text, words):
    assert words in refusal("index_history", save(tmp_path, text))


CHAIN = (
    "Quotes of 15 March 2024\nExpiry,Call Bid,Call Ask,Strike,Put Bid,Put Ask\n"
    "2025-03-15,9,9.5,100,6,6.5\n"
)


@pytest.mark.parametrize(
    "text",
    [
        CHAIN,
        "Date: 2024-03-15\n,Calls,,,Puts,\nExpiration,Bid,Ask,Strike,Bid,Ask\n15-Mar-2025,9,9.5,100,6,6.5\n",
        "quote_date,exdate,cp_flag,strike,best_bid,best_offer\n"
        "20240315,20250315,C,100,9,9.5\n20240315,20250315,P,100,6,6.5\n",
    ],
)
def test_chains(tmp_path, text):
    table, _ = read("option_quotes", save(tmp_path, text))
    assert_table(
        table,
        maturity=1,
        strike=100,
        expiry="2025-03-15",
        kind=["call", "put"],
        bid=[9, 6],
        ask=[9.5, 6.5],
    )


@pytest.mark.parametrize(
    "text",
    [
        "strike,6M,1Y\n90,22,21\n100,20,19.5\n",
        "Expiry,90,100\n6M,22,20\n1Y,21,19.5\n",
        ",0.5,1\n90,0.22,0.21\n100,0.2,0.195\n",
        "K/T;0,5;1\n90;22%;21%\n100;20%;19,5%\n",
    ],
)
def test_grids_of_vols(tmp_path, text):
    table, _ = read("option_quotes", save(tmp_path, text))
    assert_table(
        table, maturity=[0.5, 0.5, 1, 1], strike=[90, 100] * 2, vol=[0.22, 0.2, 0.21, 0.195]
    )


def test_our_own_quotes_keep_their_optional_columns(tmp_path):
    text = "maturity,moneyness,kind,price,forward,weight\n1,0.9,put,4.5,103,2\n"
    table, _ = read("option_quotes", save(tmp_path, text))
    assert_table(table, maturity=[1], moneyness=0.9, kind="put", price=4.5, forward=103, weight=2)


@pytest.mark.parametrize(
    "text",
    [
        "Normal vols (bp)\nExpiry,1Y,10Y\n6M,61,72.5\n5Y,80,76\n",
        "normal_vol,1,10\n0.5,0.0061,0.00725\n5,0.008,0.0076\n",
        "Option tenor,Swap tenor,Normal vol\n6M,1Y,0.61%\n6M,10Y,0.725%\n5Y,1Y,0.8%\n5Y,10Y,0.76%\n",
    ],
)
def test_swaptions(tmp_path, text):
    table, _ = read("swaptions", save(tmp_path, text))
    assert_table(
        table,
        expiry=[0.5, 0.5, 5, 5],
        tenor=[1, 10] * 2,
        normal_vol=[0.0061, 0.00725, 0.008, 0.0076],
    )


def test_swaption_vols_of_no_stated_kind_are_asked_about(tmp_path):
    assert "normal or Black's" in refusal(
        "swaptions", save(tmp_path, "Expiry,1Y,10Y\n6M,61,72\n5Y,80,76\n")
    )


@pytest.fixture
def two_files(tmp_path):
    return {
        "option_quotes": save(tmp_path, CHAIN, "quotes.csv"),
        "curve": save(tmp_path, HISTORY, "curve.csv"),
    }


@pytest.mark.parametrize(
    ("select", "days", "short_rate"),
    [
        ({"date": "2024-03-14"}, 365, 0.03),
        ({"curve.date": "14 March 2024"}, 365, 0.03),
        ({"quotes.date": "2024-03-14"}, 366, 0.031),
    ],
)
def test_a_label_applies_to_the_files_that_it_can(two_files, select, days, short_rate):
    tables = import_files(two_files, select)
    assert (tables["option_quotes"]["maturity"][0], tables["curve"]["zero"][0]) == (
        days / 365,
        short_rate,
    )


@pytest.mark.parametrize(
    ("select", "words"),
    [
        ({"country": "Peru"}, "country=Peru matches nothing"),
        ({"dat": "2024-03-14"}, "Did you mean 'date'"),
        ({"mortality.year": "2020"}, "no mortality file"),
        ({"date": "2024-03-16"}, "curve.csv: it has no date 2024-03-16"),
        ({"date": "03/04/2024"}, "year-month-day"),
    ],
)
def test_a_label_that_cannot_apply_is_an_error(two_files, select, words):
    with pytest.raises(InputError, match=words):
        import_files(two_files, select)


def test_quotes_and_a_curve_of_distant_dates_are_pointed_out(two_files):
    with collect_notes() as notes:
        import_files(two_files, {"quotes.date": "2023-03-15"})
    assert any("quotes are of 2023-03-15, but the curve is of 2024-03-15" in text for text in notes)


def test_a_grids_strikes_in_per_cent_are_moneyness_and_days_are_not_years(tmp_path):
    path = save(tmp_path, ",73,365\n90%,22,21\n100%,20,19.5\n")
    assert "too long for years" in refusal("option_quotes", path)
    table, _ = read("option_quotes", path, maturities="73d,365d")
    assert_table(
        table, maturity=[0.2, 0.2, 1, 1], moneyness=[0.9, 1] * 2, vol=[0.22, 0.2, 0.21, 0.195]
    )


def test_months_as_excel_shows_them(tmp_path):
    table, _ = read("index_history", save(tmp_path, "Date,Close\nDec-19,100\nJan-20,101\n"))
    assert_table(table, date=["2019-12-01", "2020-01-01"], close=[100, 101])
