"""log2 and its inverse, good to rounding. The C library's would take the lanes one by one."""

from math import factorial, log, sqrt

from numpy.polynomial import Chebyshev, Polynomial

from backhaul.core.jit.compiler import inner
from backhaul.core.jit.lanes import floor, multiply_add, nearest_exponent, power_of_two

Series = tuple[tuple[float, float], ...]

_LARGEST_EXPONENT = 1000.0


def _economised(taylor: list[float], low: float, high: float, terms: int) -> Series:
    """A shorter series that is as good over a range: (odd, even) pairs of coefficients, the highest first."""
    short = Polynomial(taylor).convert(kind=Chebyshev, domain=(low, high)).truncate(terms).convert(kind=Polynomial)
    coefficients = short.coef[::-1].tolist()
    return tuple(zip(coefficients[::2], coefficients[1::2], strict=True))


# log2(m) / z as a series in z², where z = (m − 1) / (m + 1) and m is from √½ to √2.
_LOG2 = _economised([2 / (log(2) * power) for power in range(1, 25, 2)], 0, (3 - 2 * sqrt(2)) ** 2, terms=8)
# (2^f − 1) / f, for f from −½ to ½.
_EXP2 = _economised([log(2) ** power / factorial(power) for power in range(1, 17)], -0.5, 0.5, terms=12)


@inner
def _summed(series: Series, at: float) -> float:
    """Horner's rule in steps of two terms, which halves the wait for each other's results."""
    value = multiply_add(series[0][0], at, series[0][1])
    for odd, even in series[1:]:
        value = multiply_add(value, at * at, multiply_add(odd, at, even))
    return value


@inner
def log2(value: float) -> float:
    """Of a positive number."""
    exponent = nearest_exponent(value)
    nearest = power_of_two(exponent)
    z = (value - nearest) / (value + nearest)
    return multiply_add(z, _summed(_LOG2, z * z), exponent)


@inner
def exp2(value: float) -> float:
    value = min(max(value, -_LARGEST_EXPONENT), _LARGEST_EXPONENT)
    whole = floor(value + 0.5)
    return multiply_add(value - whole, _summed(_EXP2, value - whole), 1.0) * power_of_two(whole)
