"""Valuation by projection over scenarios, for what no formula covers."""

from xlvapricing.guarantees.projection.estimates import value
from xlvapricing.guarantees.projection.flows import cash_flows, totals_at_marks
from xlvapricing.guarantees.projection.parts import early_ends, note_coarse_steps, steps_for
from xlvapricing.guarantees.projection.trail import audit_trail

__all__ = [
    "audit_trail",
    "cash_flows",
    "early_ends",
    "note_coarse_steps",
    "steps_for",
    "totals_at_marks",
    "value",
]
