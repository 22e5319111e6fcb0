from functools import partial

from tests.cases import heston
from tests.published import Case
from xlvapricing import udfs

TITLE = "Heston calls"


def _calls(*arguments):
    return partial(udfs.OPTION_PRICE, "call", *arguments)


CASES = [
    Case(
        "Lewis",
        "(.04, 4, .25, 1, −.5), r .01, dividend .02, T 1; K 80, 100, 120",
        [26.774758743999, 16.070154917029, 9.024913483458],
        _calls(100, [80, 100, 120], 1, heston(0.04, 4, 0.25, 1, -0.5, dividend=0.02), 0.01),
        1e-8,
    ),
    Case(
        "BENCHOP",
        "(.0225, 2, .0225, .25, −.5), r .03, T 1, K 100; spot 90, 100, 110",
        [2.302535842815, 7.379832496149, 14.974005277144],
        _calls([90, 100, 110], 100, 1, heston(0.0225, 2, 0.0225, 0.25, -0.5), 0.03),
        1e-8,
    ),
    Case(
        "Andersen (2008), case I",
        "(.04, .5, .04, 1, −.9), r 0, T 10; K 70, 100, 140",
        [35.8497697, 13.08467014, 0.29577444],
        _calls(100, [70, 100, 140], 10, heston(0.04, 0.5, 0.04, 1, -0.9), 0),
        1e-8,
    ),
    Case(
        "QuantLib 1.44",
        "(.04, 1, .05, .38, −.92), r .04, K 100; T .25, .75, 1.25",
        [4.473566716177, 8.347577271781, 11.352889958847],
        _calls(100, 100, [0.25, 0.75, 1.25], heston(0.04, 1, 0.05, 0.38, -0.92), 0.04),
        1e-8,
    ),
]
