"""Words that the terminal, the buttons and the reports share."""


def counted(number: float, one: str, several: str = "") -> str:
    """As in 1 row, 2,000 rows and 4.5 policies."""
    figure = f"{round(number, 2):,.12g}"
    return f"{figure} {one if figure == '1' else several or one + 's'}"
