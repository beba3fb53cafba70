"""The facts about a deposit, from which each metadata format is written."""

from dataclasses import dataclass
from datetime import date

from beamstat import __version__
from beamstat.study.dataset import Creator
from beamstat.study.grid import Study
from beamstat.study.publishing import licence_id

_SUBJECTS = ("antenna arrays", "phase errors", "Monte Carlo simulation")


@dataclass(frozen=True)
class Record:
    """A publishable study, on the day of its bundle."""

    study: Study
    day: date

    @property
    def title(self) -> str:
        """The title, on one line."""
        return " ".join(str(self.study.dataset.title).split())

    @property
    def creators(self) -> tuple[Creator, ...]:
        """The authors, in order."""
        return self.study.dataset.creators

    @property
    def licence(self) -> str:
        """The SPDX identifier, in its standard spelling."""
        return licence_id(self.study)

    @property
    def licence_url(self) -> str:
        """The licence's page at SPDX."""
        return f"https://spdx.org/licenses/{self.licence}"

    @property
    def keywords(self) -> list[str]:
        """The author's keywords, or else what every beamstat dataset is about."""
        return list(dict.fromkeys(self.study.dataset.keywords or _SUBJECTS))

    @property
    def description(self) -> str:
        """The author's abstract, or else one made from the sweep."""
        study = self.study
        return study.dataset.description or (
            "Statistics of the radiation pattern of antenna arrays with random "
            f"errors, by theory and by Monte Carlo simulation, from beamstat {__version__}. "
            f"Axes: {', '.join(study.sweep)}. Cells: {study.cells:,}. "
            f"Trials in each: {study.simulation.trials:,}."
        )


def person_names(creator: Creator) -> tuple[str, str] | None:
    """Return the family and given names, if the name is written ``Family, Given``."""
    family, _, given = (part.strip() for part in creator.name.partition(","))
    return (family, given) if family and given else None


def is_person(creator: Creator) -> bool:
    """Tell a person from an organisation, which has a plain name and nothing personal."""
    return bool(person_names(creator) or creator.orcid or creator.affiliation)


def orcid_url(creator: Creator) -> str | None:
    """Return the creator's ORCID iD as an address."""
    return creator.orcid and f"https://orcid.org/{creator.orcid}"
