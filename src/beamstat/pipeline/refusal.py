"""Telling the user that a study is refused."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from beamstat.exceptions import StudyError, StudyWarning

REFUSED = 2


@contextmanager
def refusing() -> Iterator[None]:
    """Show a study's warnings as plain lines, and end the program if it is refused."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", StudyWarning)
        try:
            yield
        except StudyError as error:
            print(f"beamstat: {error}", file=sys.stderr)
            raise SystemExit(REFUSED) from None
    for warning in caught:
        print(f"Warning: {warning.message}", file=sys.stderr)
