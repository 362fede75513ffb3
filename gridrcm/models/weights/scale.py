"""The triangular fuzzy scale of Bahrami et al."""

Triangle = tuple[float, float, float]
CRISP_SHARES = (1 / 6, 4 / 6, 1 / 6)  # of l, m and u, in a triangle's crisp value


def triangle(value: float) -> Triangle:
    """The fuzzy number for a judgement from 1 to 9, or for its reciprocal."""
    if value < 1:
        low, middle, high = triangle(1 / value)
        return 1 / high, 1 / middle, 1 / low
    step = round(value)
    special = {1: (1.0, 1.0, 1.0), 2: (2 / 3, 1.0, 1.5), 9: (4.5, 4.5, 4.5)}
    return special.get(step, ((step - 1) / 2, step / 2, (step + 1) / 2))
