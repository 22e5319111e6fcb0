from tests.published import Case
from xlvapricing import udfs
from xlvapricing.workbooks.templates import hedging_sample as sample

TITLE = "Hedging"


def _exact_hedge():
    basis = (100, sample.REGIMES, sample.FELLER, sample.GMMB_TERMS, None)
    settings = sample.GMMB_GREEKS | sample.HU_STRATEGIES["exact"]
    return udfs.STATIC_HEDGE(sample.GMMB, sample.GMMB_INSTRUMENTS, *basis, settings)


CASES = [
    Case(
        "Hu (2021), Table 6",
        "Prices of the survivor bonds (his q-forwards) and of the bonds, at 10 and 11 years",
        [0.7217, 0.6976, 0.7784, 0.7611],
        lambda: _exact_hedge()["price"][3:],
        5e-5,
    ),
    Case(
        "Hu (2021), Table 6",
        "Units of the two survivor bonds that match the GMMB's Greeks. His put is 8e-4 too dear",
        [-7.3183, 16.7509],
        lambda: _exact_hedge()["units"][3:5],
        1e-3,
    ),
]
