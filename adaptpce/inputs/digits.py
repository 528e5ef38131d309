"""Numbers as people write them: the roundest that will do, and how finely a column was rounded."""

import numpy as np

from adaptpce.common.arrays import Array

MOST_DIGITS = 8  # that are looked for; finer rounding does not matter


def roundest(low: float, high: float) -> float:
    """The number between them with the fewest digits."""
    if low <= 0 <= high:
        return 0.0
    rounded = (float(f"{low / 2 + high / 2:.{digits}e}") for digits in range(17))
    return next((value for value in rounded if low <= value <= high), float(low))


def rounding_error(column: Array) -> float:
    """Its root mean square, whether the column has a fixed number of decimals or of significant digits."""
    values = column[column != 0]
    leading = 10 ** np.floor(np.log10(np.abs(values)))
    steps = np.maximum(_step(values, leading), _step(values, leading.max()))
    return float(np.sqrt(np.mean(steps**2) / 12))


def _step(values: Array, units: Array | float) -> Array:
    """The largest of `units`, a tenth of them, and so on, of which the values are multiples."""
    for digits in range(MOST_DIGITS):
        multiples = values / units * 10**digits
        if np.abs(multiples - np.round(multiples)).max() < 1e-6:
            break
    return np.broadcast_to(units / 10**digits, values.shape)
