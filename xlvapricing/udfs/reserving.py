"""Worksheet functions for a book's reserve."""

from collections.abc import Sequence
from typing import Annotated

import pandas as pd

from xlvapricing.guarantees.valuation import Basis
from xlvapricing.inputs.policies import book_from
from xlvapricing.inputs.stresses import read_stresses
from xlvapricing.models.economy import Economy
from xlvapricing.reserving.stresses import Stress, stress_book
from xlvapricing.udfs import samples
from xlvapricing.udfs.arguments import (
    GivenMortality,
    ModelBlock,
    OptionalCurve,
    Policies,
    Settings,
    TermsBlock,
    required,
)
from xlvapricing.udfs.declaration import OMITTED, Sample, worksheet_function
from xlvapricing.udfs.guarantees import CATEGORY

_STRESSES = Sample(
    "stress_table",
    "Stresses, made up",
    pd.DataFrame(
        {"stress": ["Crash", "Lower rates"], "equity": [-0.3, 0.0], "rates": [0.0, -0.01]}
    ),
)


@worksheet_function(
    CATEGORY,
    example=(_STRESSES, samples.POLICIES, samples.HHW, samples.MAKEHAM, samples.TERMS),
    remember=True,
)
def STRESS_BOOK(
    stresses: Annotated[
        Sequence[Stress],
        required(
            "stresses",
            "A table of stress (a name) and any of equity, mortality, lapse (relative changes) and "
            "rates, vol (parallel shifts).",
            read_stresses,
        ),
    ],
    policies: Policies,
    model: ModelBlock,
    mortality: GivenMortality,
    terms: TermsBlock = OMITTED,
    curve: OptionalCurve = OMITTED,
    settings: Settings = OMITTED,
) -> pd.DataFrame:
    """The book's net liability under each stress, and its change from the unstressed one."""
    basis = Basis(Economy(model, curve), mortality, settings)
    return pd.DataFrame(stress_book(stresses, book_from(policies, terms), basis))
