"""The worksheet function that edits a block."""

from typing import Annotated, Any

from xlvapricing.errors import InputError
from xlvapricing.inputs.arguments.edits import edit_block
from xlvapricing.inputs.cells.values import is_empty, only_cell, show
from xlvapricing.udfs import samples
from xlvapricing.udfs.declaration import Argument, worksheet_function


def _as_given(value: Any) -> Any:
    return value


Block = Annotated[Any, Argument("A model, curve, mortality, terms or settings block.", _as_given)]
Label = Annotated[Any, Argument("A label to change or add.", only_cell)]
Value = Annotated[Any, Argument("That label's new value.", only_cell)]


@worksheet_function("Options", example=(samples.HHW, "eta", 0, "sigma", 0.5))
def WITH_PARAMS(
    block: Block,
    label: Label,
    value: Value,
    *more: Annotated[Any, Argument("Further labels and values, in turn.", only_cell)],
) -> dict[str, Any]:
    """The block with some values changed or added: for a sensitivity, without copying it.

    The result has no `fit_` labels, as they described the block before the change. Changing
    `model` drops the parameters that the new model does not have.
    """
    cells = [label, value, *more]
    while len(cells) > 2 and is_empty(cells[-1]):
        cells.pop()
    if len(cells) % 2:
        raise InputError(f"WITH_PARAMS: the label {show(cells[-1])} has no value after it.")
    return edit_block(block, list(zip(cells[0::2], cells[1::2], strict=True)))
