from functools import cache

from tests.published import Case
from xlvapricing import udfs
from xlvapricing.udfs.history import TOP40_BATES

TITLE = "Volatility targeting"


@cache
def _table():
    return udfs.VOL_TARGET([0.1, 0.15, 0.2], 5, TOP40_BATES.value, None, {"scenarios": 200})


CASES = [
    Case(
        "Levendis (2023), Table 5.13",
        "Mean realised volatility over five years: targets of 10, 15 and 20%, and the index",
        [0.094985, 0.139930, 0.169624, 0.180113],
        lambda: _table()["mean_vol"],
        0.006,
    ),
    Case(
        "Levendis (2023), Table 5.13",
        "The standard deviation of that volatility",
        [0.002990, 0.005538, 0.011693, 0.016878],
        lambda: _table()["vol_of_vol"],
        0.002,
    ),
]
