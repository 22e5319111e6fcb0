"""Worksheet functions for guarantees."""

from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
import pandas as pd

from xlvapricing.guarantees import valuation
from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.contracts.products import BITS, RIDERS
from xlvapricing.guarantees.contracts.terms import FUND, GUARANTEE, TERM
from xlvapricing.guarantees.fair_terms import fair_fee, fair_rollup
from xlvapricing.guarantees.valuation import Basis
from xlvapricing.inputs.arguments.funds import market_from
from xlvapricing.inputs.arguments.policies import with_terms_of_one_plan
from xlvapricing.inputs.arguments.terms import read_product
from xlvapricing.inputs.cells.arrays import broadcast
from xlvapricing.numerics.arrays import FloatArray, IntArray
from xlvapricing.udfs import samples
from xlvapricing.udfs.arguments import (
    Age,
    FundsTable,
    GivenMortality,
    IndicesTable,
    ModelOrScenarios,
    OptionalCurve,
    Policies,
    Settings,
    Sex,
    TermsBlock,
    book_and_basis,
    numbers,
    words,
)
from xlvapricing.udfs.declaration import OMITTED, Sample, worksheet_function
from xlvapricing.udfs.results import block_or_table

CATEGORY = "Guarantees"
_POLICY = (100_000, 100_000, 10, 50, "M", samples.HHW, samples.MAKEHAM, samples.TERMS)
_PATH_TERMS = Sample(
    "path_terms",
    "Terms for the products that are simulated, made up",
    {"fee": 0.02, "rider_fee": 0.01, "withdrawal": 0.06, "renewal": 5, "annuity_rate": 0.06},
)
_FEW_SCENARIOS = Sample("few_scenarios", "Settings for a quick simulation", {"scenarios": 2000})

Product = Annotated[
    IntArray,
    words("product", f"{', '.join(BITS)}, or a sum such as gmmb+gmdb.", read_product, np.int64),
]
Fund = Annotated[FloatArray, numbers(FUND)]
Guarantee = Annotated[FloatArray, numbers(GUARANTEE)]
Term = Annotated[FloatArray, numbers(TERM, blank=np.nan)]
Calculation = Callable[[tuple[int, ...], Book, Basis], Any]
"""Takes the shape of the arguments, a book with a row for each of their cells, and the basis."""


def book_of(terms: TermsBlock, **columns: Any) -> tuple[tuple[int, ...], Book]:
    """The shape of product, fund, guarantee, term, age and sex, and a row for each of their cells."""
    shape, flattened = broadcast(**columns)
    book = Book(*flattened, count=np.ones(flattened[0].size), terms={})  # type: ignore[misc]
    return shape, with_terms_of_one_plan(book, terms)


def policy_function(
    example: tuple[Any, ...] = ("gmmb+gmdb", *_POLICY), remember: bool = False
) -> Callable[[Calculation], Callable[..., Any]]:
    """Declare a function that has the arguments of GUARANTEE_PRICE."""

    def declare(calculate: Calculation) -> Callable[..., Any]:
        def function(
            product: Product,
            fund: Fund,
            guarantee: Guarantee,
            term: Term,
            age: Age,
            sex: Sex,
            model: ModelOrScenarios,
            mortality: GivenMortality,
            terms: TermsBlock = OMITTED,
            curve: OptionalCurve = OMITTED,
            settings: Settings = OMITTED,
        ) -> Any:
            shape, book = book_of(
                terms, product=product, fund=fund, guarantee=guarantee, term=term, age=age, sex=sex
            )
            return calculate(
                shape, book, Basis(market_from(model, curve, None), mortality, settings)
            )

        function.__name__, function.__doc__ = calculate.__name__, calculate.__doc__
        function.__qualname__ = function.__name__
        return worksheet_function(CATEGORY, example, remember)(function)

    return declare


def _rider_price(name: str, example: tuple[Any, ...] = _POLICY) -> Callable[..., Any]:
    """Declare GUARANTEE_PRICE for one product, under that product's name."""
    product = np.array(BITS[name])

    def function(
        fund: Fund,
        guarantee: Guarantee,
        term: Term,
        age: Age,
        sex: Sex,
        model: ModelOrScenarios,
        mortality: GivenMortality,
        terms: TermsBlock = OMITTED,
        curve: OptionalCurve = OMITTED,
        settings: Settings = OMITTED,
    ) -> FloatArray:
        shape, book = book_of(
            terms, product=product, fund=fund, guarantee=guarantee, term=term, age=age, sex=sex
        )
        basis = Basis(market_from(model, curve, None), mortality, settings)
        return valuation.value_book(book, basis).net.reshape(shape)

    description = next(rider.description for rider in RIDERS if rider.name == name).lower()
    function.__name__ = function.__qualname__ = f"{name.upper()}_PRICE"
    function.__doc__ = (
        f"The insurer's net liability for a guaranteed {description}: what it adds to the fund's own "
        "payouts, less the rider fees."
    )
    return worksheet_function(CATEGORY, example)(function)


GMMB_PRICE = _rider_price("gmmb")
GMDB_PRICE = _rider_price("gmdb")
GMSB_PRICE = _rider_price("gmsb", (*_POLICY[:-1], samples.LAPSING_TERMS))
GMAB_PRICE = _rider_price("gmab", (*_POLICY[:-1], _PATH_TERMS, None, _FEW_SCENARIOS))
GMWB_PRICE = _rider_price("gmwb", (*_POLICY[:-1], _PATH_TERMS, None, _FEW_SCENARIOS))
GLWB_PRICE = _rider_price(
    "glwb", (100_000, 100_000, 40, 70, *_POLICY[4:-1], _PATH_TERMS, None, _FEW_SCENARIOS)
)
GMIB_PRICE = _rider_price("gmib", (*_POLICY[:-1], _PATH_TERMS, None, _FEW_SCENARIOS))


@policy_function()
def GUARANTEE_PRICE(shape: tuple[int, ...], book: Book, basis: Basis) -> FloatArray:
    """The insurer's net liability for a guarantee or a sum of them: benefits less rider fees."""
    return valuation.value_book(book, basis).net.reshape(shape)


@policy_function(remember=True)
def GUARANTEE_DETAIL(
    shape: tuple[int, ...], book: Book, basis: Basis
) -> dict[str, Any] | pd.DataFrame:
    """A guarantee's net, benefit, fees, standard error and Greeks, as a block; for several, a table.

    `delta` and `gamma` are by the fund, with the guarantee held. `d_mortality` and `d2_mortality`
    are the first and second derivatives by `mortality_scale`. The rest are as in OPTION_GREEKS.
    The setting `greeks`, if FALSE, leaves them all out.
    """
    return block_or_table(shape, valuation.value_in_detail(book, basis))


@policy_function()
def GUARANTEE_CASHFLOWS(shape: tuple[int, ...], book: Book, basis: Basis) -> pd.DataFrame:
    """A table by year from today: policies in force, claims, rider fees and their present values.

    Amounts are market-consistent expectations: each discounts back to its present value on today's
    curve. For several policies the table is their total.
    """
    return pd.DataFrame(valuation.cash_flows(book, basis).columns())


@policy_function(("gmmb", 100_000, 80_000, *_POLICY[2:-1]))
def FAIR_FEE(shape: tuple[int, ...], book: Book, basis: Basis) -> FloatArray:
    """The rider_fee that makes the net liability zero. The whole fee moves with it, unless given."""
    return fair_fee(book, basis).reshape(shape)


@policy_function(("gmmb", *_POLICY))
def FAIR_ROLLUP(shape: tuple[int, ...], book: Book, basis: Basis) -> FloatArray:
    """The rollup that makes the net liability zero, by the equivalence principle."""
    return fair_rollup(book, basis).reshape(shape)


@worksheet_function(
    CATEGORY, example=(samples.POLICIES, samples.HHW, samples.MAKEHAM, samples.TERMS)
)
def VALUE_BOOK(
    policies: Policies,
    model: ModelOrScenarios,
    mortality: GivenMortality,
    terms: TermsBlock = OMITTED,
    curve: OptionalCurve = OMITTED,
    settings: Settings = OMITTED,
    funds: FundsTable = OMITTED,
    indices: IndicesTable = OMITTED,
) -> pd.DataFrame:
    """A row for each policy: id, net, benefit, fees, stderr, delta, gamma, vega and rho.

    Inputs are per policy; results are for the row, so they include `count`. A column of `policies`
    overrides `terms`. The setting `greeks`, if FALSE, leaves out the Greeks. With `funds` or
    `indices`, `delta_<index>` is the derivative by a relative move in that index alone. With the
    setting `key_rates`, `rho_<term>` splits `rho`.
    """
    book, basis = book_and_basis(policies, model, mortality, terms, curve, settings, funds, indices)
    return pd.DataFrame(
        {"id": book.ids, **valuation.value_book(book, basis, settings.greeks).columns()}
    )
