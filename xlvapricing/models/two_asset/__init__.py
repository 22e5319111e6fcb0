"""Models of two assets."""

from xlvapricing.models.base import Model

FAMILIES: tuple[type[Model], ...] = ()
