"""Price, reserve for and hedge the guarantees in variable annuities.

The worksheet functions are in `xlvapricing.udfs`.
"""

from xlvapricing.errors import InputError, NumericalError
from xlvapricing.notes import ResultWarning
from xlvapricing.version import __version__

__all__ = ["InputError", "NumericalError", "ResultWarning", "__version__"]
