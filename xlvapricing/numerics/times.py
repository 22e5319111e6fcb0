"""When two times are one."""

SAME_TIME = 1e-7
"""In years: three seconds. Ages and durations come rounded."""
