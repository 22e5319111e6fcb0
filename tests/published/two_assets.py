from functools import partial

import numpy as np

from tests.published import Case
from xlvapricing import udfs

TITLE = "Options on two assets"

_COMMON = {"rho_12": 0.5, "dividend_1": 0.05, "dividend_2": 0.05, "rate": 0.1}
BS2 = {"model": "bs2", "vol_1": 0.1, "vol_2": 0.2, **_COMMON}
HESTON2 = {"model": "heston2", "scale_1": 1, "scale_2": 0.5, "v0": 0.04, "kappa": 1, "vbar": 0.04}
HESTON2 |= {"sigma": 0.05, "rho_1v": -0.5, "rho_2v": 0.25, **_COMMON}
HHW2 = {**HESTON2, "model": "hhw2", "lambda": 1, "eta": 0, "rho_1r": 0, "rho_2r": 0}

WORST_OF_STRIKES, SPREAD_STRIKES = np.arange(90.0, 105.0, 2.0), np.linspace(2.0, 4.0, 11)
STULZ = [8.274176, 7.118883, 6.055238, 5.087925, 4.220092, 3.452949, 2.785485, 2.214392]
HURD_ZHOU = [7.548502, 7.453536, 7.359381, 7.266037, 7.173501, 7.081775, 6.990857, 6.900745]
HURD_ZHOU += [6.811440, 6.722939, 6.635242]


def _prices(kind, strikes, model, method=None):
    return partial(udfs.TWO_ASSET_PRICE, kind, 100, 96, strikes, 1, model, None, method)


CASES = [
    *(
        Case(
            "Stulz's formula, in Levendis (2023), Table 3.1",
            f"bs2 by {method}; worst-of calls, K 90, 92, ... 104",
            STULZ,
            _prices("worst_of", WORST_OF_STRIKES, BS2, method),
            5.5e-7,
        )
        for method in ("exact", "fft2")
    ),
    Case(
        "Levendis (2023), Table 3.3, by the paper's FFT",
        "heston2; worst-of calls, K 90, 92, ... 104",
        [7.642304, 6.436327, 5.340803, 4.363219, 3.507650, 2.773815, 2.157236, 1.650149],
        _prices("worst_of", WORST_OF_STRIKES, HESTON2),
        1e-4,
    ),
    *(
        Case(
            "Hurd and Zhou (2010), in Levendis (2023), Table 4.1",
            f"{name}; spread calls, K 2, 2.2, ... 4",
            HURD_ZHOU,
            _prices("spread", SPREAD_STRIKES, model),
            5.5e-7,
        )
        for name, model in (("heston2", HESTON2), ("hhw2 with eta 0", HHW2))
    ),
]
