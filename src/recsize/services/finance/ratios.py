"""Division for shares of something that may be absent."""

import numpy as np

from recsize.services.arrays import Floats


def ratio(part: Floats, whole: Floats | float) -> Floats:
    """part / whole, and zero where the whole is not positive."""
    return np.divide(part, whole, out=np.zeros_like(part, dtype=float), where=np.greater(whole, 0))
