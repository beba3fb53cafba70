"""Which of a study's designs its answer, its ranking and its figures are about."""

import numpy as np


def discussed(
    yields: np.ndarray, costs: np.ndarray | None = None, chosen: np.ndarray | None = None
) -> int:
    """Return the index of a design, from a value for each.

    Without prices that is the design of lowest yield. With them it is the chosen one; or if none
    is, the one of highest yield, and the cheapest of those.
    """
    if costs is None or chosen is None:
        return int(np.argmin(yields))
    return int(np.argmax(chosen) if np.any(chosen) else np.lexsort((costs, -yields))[0])
