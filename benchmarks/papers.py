"""Each paper's table by our method, beside the paper's algorithm in plain NumPy."""

import math
from collections.abc import Iterator

import numpy as np

from benchmarks import Row, agree, plain_papers
from benchmarks.turns import best_times
from xlvapricing import udfs

_HHW = {"model": "hhw", "v0": 0.0433, "kappa": 1.0, "vbar": 0.05, "sigma": 0.3817}
_HHW |= {"rho_sv": -0.9208, "lambda": 0.05, "eta": 0.02, "rho_sr": 0.3}
_SVJJ = {"model": "svjj", "v0": 0.04, "kappa": 1.0, "vbar": 0.04, "sigma": 0.05, "rho_sv": -0.5}
_SVJJ |= {"jump_rate": 5, "jump_mean": 0, "jump_vol": 0.01, "vjump_mean": 0.02, "jump_rho": -0.3}
_VG = {"model": "vg", "vg_sigma": 0.0544 * math.sqrt(12), "vg_nu": 0.4461 / 12}
_VG |= {"vg_theta": -0.0148 * 12, "rate": 0.1056}
_REGIME = {"model": "regime", "vol_1": 0.1, "vol_2": 0.2, "rate_1": 0.04, "rate_2": 0.01}
_REGIME |= {"a_12": 0.4, "a_21": 0.3}
_SECOND_OPINION = {"method": "fst", "tolerance": 1e-12}


def _row(
    work, peer, model, label, options, theirs, allowed, at_least=10, method=None, truth=None
) -> Row:
    """`options` are the kind, spot, strike and maturity. `label` changes on every call."""

    def changed(number):
        return model | {label: model[label] * (1 + 1e-9 * number)}

    def ours(block, settings=method):
        return udfs.OPTION_PRICE(*options, block, None, settings)

    truth = ours(model, _SECOND_OPINION) if truth is None else truth
    own_error, their_error = (
        np.abs(np.reshape(each(model), truth.shape) - truth).max() for each in (ours, theirs)
    )
    agree(own_error, their_error)
    return Row(
        work,
        peer,
        *best_times(lambda n: ours(changed(n)), lambda n: theirs(changed(n)), 10),
        f"{agree(their_error, allowed)} (our error {own_error:.0e})",
        at_least,
    )


def _hanssons_table() -> Row:
    ages, law = (
        np.array([15, 35, 55]),
        {"mortality": "makeham", "a": 0.00022, "b": 2.7e-6, "c": 1.124},
    )

    def model(number):
        return _HHW | {"rho_sr": 0, "v0": 0.04 + 1e-9 * number}

    def ours(number, settings=None):
        policy = ("pension", 100, 100, 65 - ages, ages, None)
        return udfs.FAIR_ROLLUP(*policy, model(number), law, {"withdrawal": 0.02}, 0.03, settings)

    def theirs(number):
        return plain_papers.hansson_rollups(ages, law, 0.02, model(number), 0.03)

    truth = ours(0, "gauss_laguerre")
    own_error, their_error = (np.abs(each(0) - truth).max() for each in (ours, theirs))
    agree(own_error, their_error)
    return Row(
        "Hansson (2016), Table 5.2: 3 guaranteed rates",
        "NumPy: that method within Brent's",
        *best_times(ours, theirs, 10),
        f"{agree(their_error, 1e-3)} (our error {own_error:.0e})",
        # Each of our ten trials checks and values a whole contract, to a thousandth of the paper's
        # error. The peer has this one contract's weights ready, and only adds up puts.
        at_least=3,
    )


def _levendis_and_mares_surface() -> Iterator[Row]:
    strikes, maturities = np.arange(80.0, 121.0, 5.0), np.array([0.25, 0.75, 1.25])
    model = _HHW | {"rate": 0.07}

    def theirs(block, end=50):
        return plain_papers.levendis_mare_calls(strikes, maturities, block, 0.07, end)

    peer = "NumPy: H1-HW, trapezium rule of 5,001 nodes"
    case = peer, model, "v0", ("call", 100, strikes[:, None], maturities[None]), theirs, 0.05
    # The paper's error is from ending the integral at 50. Carried on, it judges both sides to 1e-6.
    work = "Levendis and Maré (2022): a surface of 27 calls by `h1hw`"
    yield _row(work, *case, method="h1hw", truth=theirs(model, 1000))
    # More work than the paper's: the full model's transform is solved for at each maturity.
    yield _row("The same surface in the full `hhw`", *case, at_least=3)


def run() -> Iterator[Row]:
    yield from _levendis_and_mares_surface()
    years = np.arange(1.0, 51.0)
    guarantees = 100 * 1.03**years
    yield _row(
        "Hansson (2016): the 50 yearly puts of one contract",
        "NumPy: optimal damping, 50 Laguerre nodes",
        _HHW | {"rho_sr": 0, "rate": 0.03},
        "v0",
        ("put", 100, guarantees, years),
        lambda model: plain_papers.hansson_puts(guarantees, years, model, 0.03),
        0.01,
        at_least=3,  # few nodes for one strike is the paper's best case, and leaves it 6e-3 off
    )
    yield _hanssons_table()
    low_strikes = np.arange(20.0, 91.0, 10.0)
    yield _row(
        "Levendis (2023), Table 6.4: 8 `svjj` calls",
        "NumPy: an FFT of 256 by 256 for each",
        _SVJJ | {"rate": 0.1},
        "v0",
        ("call", 100, low_strikes, 1),
        lambda model: plain_papers.levendis_calls(low_strikes, 1.0, model),
        1e-3,
    )
    spots = np.arange(500.0, 1501.0, 250.0)
    yield _row(
        "Ngugi et al. (2015), Table 3: 15 `vg` puts",
        "SciPy and NumPy: Gauss-Kronrod, and a million scenarios at 10 years",
        _VG,
        "vg_sigma",
        ("put", spots[:, None], 1000, [[1, 5, 10]]),
        lambda model: plain_papers.ngugi_puts(spots, 1000, model),
        0.3,
    )
    terms = np.array([10.0, 11.0, 12.0])
    yield _row(
        "Hu (2021), Table 6: 3 `regime` puts",
        "NumPy: FST on 2,048 points",
        _REGIME,
        "vol_1",
        ("put", 100, 100, terms),
        lambda model: plain_papers.hu_puts(terms, model),
        2e-3,
    )
