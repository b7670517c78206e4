"""Writing a figure into a sentence."""


def plain_number(value: float, digits: int = 3) -> str:
    """Round to ``digits`` significant digits, but write a large value whole, with no exponent."""
    if abs(value) >= 10 ** (digits - 1):
        return f"{value:,.0f}"
    return f"{value + 0.0:.{digits}g}"  # adding 0.0 turns -0.0 into 0.0
