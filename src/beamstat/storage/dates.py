"""The date that outputs carry."""

import os
from datetime import UTC, date, datetime

from beamstat.exceptions import ResultsError, quoted


def today() -> date:
    """Return the date in UTC, or that of ``SOURCE_DATE_EPOCH``, which reproducible builds set."""
    if not (epoch := os.environ.get("SOURCE_DATE_EPOCH")):
        return datetime.now(UTC).date()
    try:
        return datetime.fromtimestamp(int(epoch), UTC).date()
    except (ValueError, OverflowError, OSError):
        raise ResultsError(
            f"SOURCE_DATE_EPOCH is {quoted(epoch)}. Give whole seconds since 1970, or unset it."
        ) from None
