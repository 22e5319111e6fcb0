"""The Heston-Hull-White model."""
