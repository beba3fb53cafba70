"""The keys under ``dataset``: what a deposit says of itself."""

import re
from collections.abc import Callable
from typing import Annotated, ClassVar

from pydantic import BeforeValidator, Field

from beamstat.exceptions import StudyError, quoted
from beamstat.study.fields import Text, as_list, read_text
from beamstat.study.section import Section

_ORCID = re.compile(r"(?:https?://)?(?:orcid\.org/)?((?:\d{4}-){3}\d{3}[\dX])", re.IGNORECASE)
_DOI = re.compile(r"(?:https?://(?:dx\.)?doi\.org/|doi: ?)?(10\.\d{4,9}/\S+)", re.IGNORECASE)


def _matching(pattern: re.Pattern[str], what: str, example: str) -> Callable[[object], str]:
    def read(value: object) -> str:
        match = pattern.fullmatch(read_text(value))
        if not match:
            raise StudyError(f"{quoted(value)} is not {what}", f"Write it like {example}")
        return match[1]

    return read


_read_email = _matching(re.compile(r"(\S+@\S+\.\S{2,})"), "an email address", "name@example.org")
_read_doi = _matching(_DOI, "a DOI", "10.1234/abcd")


def _read_orcid(value: object) -> str:
    """Read an ORCID iD, bare or as an address."""
    orcid = _matching(_ORCID, "an ORCID iD", "0000-0000-0000-0000")(value).upper()
    digits = ["0123456789X".index(digit) for digit in orcid.replace("-", "")]
    if sum(digit << shift for shift, digit in enumerate(reversed(digits))) % 11 != 1:
        raise StudyError(f"{quoted(value)} fails ORCID's check digit", "Copy the iD again")
    return orcid


class Creator(Section):
    """An author of the dataset; a bare name is enough."""

    short_form: ClassVar = {"type": "string"}

    name: Text = Field(description="`Family, Given` for a person, or an organisation's name")
    orcid: Annotated[str, BeforeValidator(_read_orcid)] | None = Field(
        default=None, description="ORCID iD"
    )
    affiliation: Text | None = Field(default=None, description="institution")
    email: Annotated[str, BeforeValidator(_read_email)] | None = Field(
        default=None, description="contact address, which will be public"
    )

    @classmethod
    def _expand(cls, given: object) -> object:
        return {"name": given} if isinstance(given, str) else given


class Dataset(Section):
    """What a deposit says of itself. Publishing needs a title, creators and a licence."""

    title: Text | None = Field(default=None, description="also heads the report")
    creators: Annotated[tuple[Creator, ...], BeforeValidator(as_list)] = Field(
        default=(), description="authors, in order"
    )
    license: Text | None = Field(
        default=None, description="an SPDX identifier, such as `CC-BY-4.0`"
    )
    description: Text | None = Field(
        default=None, description="abstract; made from the sweep if left out"
    )
    keywords: Annotated[tuple[Text, ...], BeforeValidator(as_list)] = Field(
        default=(), description="subjects"
    )
    publisher: Text | None = Field(default=None, description="the repository that will hold it")
    doi: Annotated[str, BeforeValidator(_read_doi)] | None = Field(
        default=None, description="a DOI reserved for it"
    )
    version: Text | None = Field(default=None, description="the dataset's own version")
