"""Cells as people type them, and the slips that would give a plausible number."""

import datetime
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from xlvapricing import InputError, ResultWarning, udfs
from xlvapricing.inputs.cells.numbers import parse_number, parse_years

HESTON = {
    "model": "heston",
    "v0": 0.04,
    "kappa": 1.0,
    "vbar": 0.05,
    "sigma": 0.4,
    "rho_sv": -0.7,
    "rate": 0.03,
}
POLICY = {
    "id": ["a", "b"],
    "product": ["gmmb"] * 2,
    **{label: [50.0] * 2 for label in ("fund", "guarantee", "term", "age")},
}
LIFE_TABLE = {"age": range(40, 111), "q": [min(0.002 * 1.1**year, 1.0) for year in range(71)]}


@pytest.mark.parametrize(
    ("text", "number"),
    [
        *[
            (" 7.25 % ", 0.0725),
            ("4,125%", 0.04125),
            ("25bp", 0.0025),
            ("3‰", 0.003),
            ("−0,5", -0.5),
        ],
        *[("1,234", 1234), ("1.234,5", 1234.5), ("1\u00a0234,5", 1234.5), ("1'234.5", 1234.5)],
        *[
            ("12,34,567", 1234567),
            ("R 1 000", 1000),
            ("-$5", -5),
            ("(12.5)", -12.5),
            ("１２．５", 12.5),
        ],
        *[
            (text, None)
            for text in (
                "",
                "-",
                ".",
                "1,2,3",
                "1.2.3",
                "12 34",
                "nan",
                "inf",
                "1_0",
                "5%%",
                "--1",
                "10M",
            )
        ],
    ],
)
def test_numbers(text, number):
    assert parse_number(text) == number


@given(st.integers(-(10**12), 10**12), st.sampled_from([",.", ".,", " ,", "'."]))
def test_any_grouping_reads_back(cents, marks):
    text = f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert parse_number(text) == parse_number(text, ",") == cents / 100


@pytest.mark.parametrize(
    ("text", "years"),
    [
        ("6M", 0.5),
        ("10 Yr", 10),
        ("1Y6M", 1.5),
        ("1.5 months", 0.125),
        ("2W", 14 / 365),
        ("5 Jahre", 5),
        ("5%", None),
        ("Y", None),
    ],
)
def test_tenors(text, years):
    assert parse_years(text) == years


@pytest.mark.parametrize(
    ("function", "arguments", "words"),
    [
        (udfs.DISCOUNT_FACTOR, (10, 7.25), "For 7.25%, write 0.0725"),
        (udfs.DISCOUNT_FACTOR, (10, 1), "For 1%, write 0.01"),
        (udfs.DISCOUNT_FACTOR, (10, 0.4), "For 0.4%, write 0.004"),
        (udfs.DISCOUNT_FACTOR, (10, -0.2), "For -0.2%, write -0.002"),
        (
            udfs.DISCOUNT_FACTOR,
            (10, {"term": [1, 10], "zero": [0.05, 0.45]}),
            "For 0.45%, write 0.0045",
        ),
        (
            udfs.DISCOUNT_FACTOR,
            (10, {"term": [1, 1], "zero": [0.05, 0.04]}),
            "in an earlier row too",
        ),
        (udfs.DISCOUNT_FACTOR, (47_500.0, 0.03), "looks like a date"),
        (udfs.DISCOUNT_FACTOR, (datetime.date(2035, 1, 1), 0.03), "is the date 2035-01-01"),
        (
            udfs.OPTION_PRICE,
            ("put", 100, 100, 1, HESTON | {"v0": "20%"}),
            "volatility of 20%, write 0.04",
        ),
        (
            udfs.OPTION_PRICE,
            ("put", 100, 100, 1, HESTON | {"vbar": 20}),
            "volatility of 20%, write 0.04",
        ),
        (
            udfs.HHW_PUT,
            (100, 100, 1, HESTON | {"model": "hhw", "lambda": 0.1, "eta": 0.01, "rho_sr": 0.8}),
            "not a correlation matrix",
        ),
        (udfs.SURVIVAL, (30, 5, LIFE_TABLE), "age is 30, but the life table runs from 40"),
        (
            udfs.VALUE_BOOK,
            (POLICY | {"id": ["a", "a"]}, HESTON, 0),
            r"row 2 \(id a\): id a is in an earlier",
        ),
        (udfs.VALUE_BOOK, (POLICY | {"id": [1.0, math.nan]}, HESTON, 0), "row 2.*id is blank"),
        (
            udfs.VALUE_BOOK,
            (POLICY | {"term": [5.0, 2035.0]}, HESTON, 0),
            r"row 2 \(id b\).*looks like a date",
        ),
    ],
)
def test_slips_are_refused(function, arguments, words):
    with pytest.raises(InputError, match=words):
        function(*arguments)


def test_a_very_high_rate_can_be_insisted_on():
    assert udfs.DISCOUNT_FACTOR(1, "40%") == pytest.approx(math.exp(-0.4))


def test_what_may_be_a_slip_or_may_be_meant_is_pointed_out():
    with pytest.warns(ResultWarning, match="volatilities of 45% and 50%"):
        udfs.OPTION_PRICE("put", 100, 100, 1, HESTON | {"v0": 0.2, "vbar": 0.25})
    with pytest.warns(ResultWarning, match="means 25% a year"):
        udfs.DISCOUNT_FACTOR(1, 0.25)
