"""Valuation by projection over scenarios, for what no formula covers."""

from xlvapricing.guarantees.projection.estimates import value
from xlvapricing.guarantees.projection.flows import Pathwise, cash_flows, pathwise
from xlvapricing.guarantees.projection.paths import steps_for

__all__ = ["Pathwise", "cash_flows", "pathwise", "steps_for", "value"]
