"""Names for the array types used throughout, and division for shares."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def ratio(part: Floats, whole: Floats | float) -> Floats:
    """part / whole, and zero where the whole is not positive."""
    return np.divide(part, whole, out=np.zeros_like(part, dtype=float), where=np.greater(whole, 0))
