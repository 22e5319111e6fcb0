"""The riders that a policy can carry. A product is a sum of them, held as a set of bits."""

from dataclasses import dataclass
from enum import IntEnum

from xlvapricing.errors import InputError, suggest


class Trigger(IntEnum):
    """The event on which a rider tops the fund up to its guarantee."""

    MATURITY = 0
    DEATH = 1
    SURRENDER = 2


@dataclass(frozen=True)
class Rider:
    name: str
    description: str
    trigger: Trigger | None = None
    """Set for a rider that is a put on that event."""


RIDERS = (
    Rider("gmmb", "Maturity benefit", Trigger.MATURITY),
    Rider("gmdb", "Death benefit", Trigger.DEATH),
    Rider("gmsb", "Surrender benefit", Trigger.SURRENDER),
    Rider("gmab", "Accumulation benefit", Trigger.MATURITY),
    Rider("gmwb", "Withdrawal benefit"),
    Rider("glwb", "Lifetime withdrawal benefit"),
    Rider("gmib", "Income benefit"),
    Rider("pension", "Pension"),
)
BITS = {rider.name: 1 << position for position, rider in enumerate(RIDERS)}
_RIVALS = (("gmmb", "gmab"), ("gmwb", "glwb"))


def product_bits(text: str, where: str = "product") -> int:
    """The riders of a product such as `gmmb+gmdb`."""
    bits = 0
    for name in (part.strip() for part in text.lower().split("+")):
        if name not in BITS:
            raise InputError(
                f"{where} is '{text}', and '{name}' is no rider. {suggest(name, BITS)}"
            )
        if bits & BITS[name]:
            raise InputError(f"{where} is '{text}', which names {name} twice.")
        bits |= BITS[name]
    if bits & BITS["pension"] and bits != BITS["pension"]:
        raise InputError(
            f"{where} is '{text}', but a pension is a whole contract, and stands alone."
        )
    for first, second in _RIVALS:
        if bits & BITS[first] and bits & BITS[second]:
            raise InputError(
                f"{where} is '{text}', but {first} and {second} cover the same. Keep one."
            )
    return bits


def is_product(text: str) -> bool:
    try:
        return bool(product_bits(text))
    except InputError:
        return False


def product_name(bits: int) -> str:
    return "+".join(name for name, bit in BITS.items() if bits & bit)
