"""Which Greeks a valuation has."""

from collections.abc import Sequence

import numpy as np

from xlvapricing.guarantees.basis import Basis
from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.market.curves import Curve, KeyRateCurve, ShiftedCurve
from xlvapricing.models.indices import ONE_INDEX
from xlvapricing.numerics.arrays import FloatArray


def named_indices(book: Book, basis: Basis) -> tuple[str, ...]:
    """Those that get Greeks of their own: all, once the user has named any index or fund."""
    return basis.indices.names if book.funds or basis.indices != ONE_INDEX else ()


def key_rate_names(basis: Basis) -> list[str]:
    return [] if basis.is_supplied else [f"rho_{term:g}" for term in basis.settings.key_terms]


def greek_names(book: Book, basis: Basis) -> list[str]:
    by_index = [
        f"{greek}_{name}" for greek in ("delta", "gamma") for name in named_indices(book, basis)
    ]
    by_model = [] if basis.is_supplied else ["vega", "rho"]
    return ["delta", "gamma", *by_model, *by_index, *key_rate_names(basis)]


def key_rate_weights(terms: Sequence[float], times: FloatArray) -> list[FloatArray]:
    """Each key rate's triangle at those times. They are level beyond the ends, so they add up to 1."""
    return [np.interp(times, terms, peak) for peak in np.eye(len(terms))]


def shifted_up_to_each_key(curve: Curve, terms: Sequence[float], shift: float) -> list[Curve]:
    """With the first key rate shifted, then the first two, and so on to a parallel shift. The
    differences between these add up to rho exactly, as those from single triangles would not."""
    knots = np.array(terms)
    partly = (KeyRateCurve(curve, knots, shift * (knots <= term)) for term in terms[:-1])
    return [*partly, ShiftedCurve(curve, shift)]
