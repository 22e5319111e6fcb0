"""Where blocks of scenarios come from. What reads a source does not know which kind it is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import TypeVar

from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.threads import in_order
from xlvapricing.scenarios.block import ScenarioBlock

Result = TypeVar("Result")

BLOCK = 512
"""The usual number of scenarios in a block: it then fits the processor's cache."""


class ScenarioSource(ABC):
    """Blocks are made when they are asked for, in any order and on any thread."""

    times: FloatArray

    @property
    @abstractmethod
    def block_count(self) -> int: ...

    @abstractmethod
    def block(self, number: int) -> ScenarioBlock: ...

    def map(self, work: Callable[[ScenarioBlock], Result]) -> Iterator[Result]:
        """`work` on each block, in order. Only a few are held at a time."""
        return in_order(lambda number: work(self.block(number)), range(self.block_count))

    def whole(self) -> ScenarioBlock:
        """All the scenarios at once, for when they are needed at a few times only."""
        return ScenarioBlock.join(list(self.map(lambda block: block)))


class HeldScenarios(ScenarioSource):
    """Those that `whole` gave, in blocks again."""

    def __init__(self, whole: ScenarioBlock) -> None:
        self._whole, self.times = whole, whole.times

    @property
    def block_count(self) -> int:
        return -(-self._whole.size // BLOCK)

    def block(self, number: int) -> ScenarioBlock:
        return self._whole.between(number * BLOCK, (number + 1) * BLOCK)
