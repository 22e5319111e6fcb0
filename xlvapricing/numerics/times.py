"""When two times are one."""

SAME_TIME = 1e-7
"""In years: three seconds. Ages and durations come rounded."""

SAME_AGE = 0.5 / 365
"""A life is at a contract's age if it is within this of it."""
