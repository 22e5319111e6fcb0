"""Options on two assets."""
