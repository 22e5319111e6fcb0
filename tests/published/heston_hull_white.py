from functools import partial

import numpy as np

from tests.cases import hhw
from tests.published import Case
from xlvapricing import udfs

TITLE = "Heston-Hull-White puts"

_MATURITIES = np.repeat([1.0, 5.0, 10.0, 30.0], 2)
_STRIKES = 100 * 1.06 ** (_MATURITIES * np.tile([0, 1], 4))
_GRID = "T 1, 5, 10, 30, each at K 100 and 100·1.06^T"
_ACCURACY = 1e-4  # 1e-6 of the spot


def _puts(model, method=None):
    return partial(udfs.HHW_PUT, 100, _STRIKES, _MATURITIES, model, None, method)


def _with_rho_vr(rho_vr):
    model = hhw(rho_sv=-0.3, eta=0.04, rho_sr=0.2, rho_vr=rho_vr)
    return partial(udfs.HHW_PUT, 100, [70, 170], 5, model)


# fmt: off
CASES = [
    Case(
        "Computed",
        "Base: (.04, 1, .05, .38, −.92), lambda .05, eta .02, rho_sr .3, r0 .04, theta .07; P(1, 10, 30)",
        [0.9601426318, 0.6588075387, 0.3830111269],
        partial(udfs.DISCOUNT_FACTOR, [1, 10, 30], hhw()),
        1e-10,
    ),
    Case(
        "Computed", f"Base; {_GRID}",
        [6.064077, 8.372505, 10.303328, 23.256271, 12.107442, 40.997958, 17.351099, 166.310594],
        _puts(hhw()), _ACCURACY,
    ),
    Case(
        "Computed", "The same with rho_sr 0",
        [5.974613, 8.257797, 9.606402, 22.122627, 10.711708, 38.425792, 14.836737, 159.597654],
        _puts(hhw(rho_sr=0)), 1e-6,
    ),
    Case(
        "Computed", "The same with rho_sr −.3",
        [5.885215, 8.142380, 8.899355, 20.898421, 9.260831, 35.511222, 11.910409, 151.667845],
        _puts(hhw(rho_sr=-0.3)), _ACCURACY,
    ),
    Case(
        "Computed", "Base by `h1hw`, with the exact E[√v]",
        [6.058755, 8.374569, 10.281215, 23.382257, 12.102177, 41.314751, 17.466989, 167.108463],
        _puts(hhw(), "h1hw"), 1e-6,
    ),
    Case(
        "Computed", "Base with rho_sv −.3, eta .04, rho_sr .2, rho_vr −.6; T 5, K 70, 170",
        [4.68498, 50.10477], _with_rho_vr(-0.6), _ACCURACY,
    ),
    Case("Computed", "The same with rho_vr .6", [3.54059, 50.95526], _with_rho_vr(0.6), _ACCURACY),
]
