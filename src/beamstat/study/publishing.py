"""Checks that a study has what a deposit needs."""

import re
from contextlib import suppress

from packaging.licenses import InvalidLicenseExpression, canonicalize_license_expression

from beamstat.exceptions import StudyError, quoted
from beamstat.study.grid import Study


def licence_id(study: Study) -> str:
    """Return the dataset's licence in SPDX's spelling."""
    given = str(study.dataset.license)
    with suppress(InvalidLicenseExpression):
        identifier = canonicalize_license_expression(re.sub(r"\s+", "-", given))
        if re.fullmatch(r"[\w.-]+", identifier) and not identifier.startswith("LicenseRef"):
            return identifier
    remedy = "Use one such as CC-BY-4.0 or CC0-1.0"
    raise StudyError(f"{quoted(given)} is not an SPDX identifier", remedy, key="dataset.license")


def check_publishable(study: Study) -> None:
    """Refuse to publish a dataset that lacks what a deposit needs."""
    missing = [key for key in ("title", "creators", "license") if not getattr(study.dataset, key)]
    if missing:
        raise StudyError(
            f"publishing needs {' and '.join(f'dataset.{key}' for key in missing)}",
            "Add them under 'dataset'; beamstat invents none of them",
            key="dataset",
        )
    licence_id(study)
