"""RO-Crate metadata for a bundle."""

from pathlib import Path
from typing import Any

from rocrate.model import ContextEntity
from rocrate.rocrate import ROCrate

from beamstat import __version__
from beamstat.publish.contents import describe_file, files_in
from beamstat.publish.record import Record, orcid_url, person_names

_MEDIA_TYPES = {
    ".cff": "application/yaml",
    ".csv": "text/csv",
    ".html": "text/html",
    ".json": "application/json",
    ".md": "text/markdown",
    ".nc": "application/x-netcdf",
    ".png": "image/png",
    ".svg": "image/svg+xml",
    ".tex": "application/x-tex",
    ".txt": "text/plain",
    ".yaml": "application/yaml",
}


def ro_crate(record: Record, folder: Path) -> dict[str, Any]:
    """Return the content of ``ro-crate-metadata.json`` for the files in a folder."""
    crate, dataset = ROCrate(version="1.1"), record.study.dataset

    def entity(identifier: str, kind: str, **properties: Any) -> ContextEntity:
        given = {name: value for name, value in properties.items() if value}
        return crate.add(ContextEntity(crate, identifier, {"@type": kind, **given}))

    authors = []
    for number, creator in enumerate(record.creators, start=1):
        employer = creator.affiliation and entity(
            f"#affiliation-{number}", "Organization", name=creator.affiliation
        )
        # A name alone does not say whether it is a person's.
        is_person = person_names(creator) or creator.orcid or creator.affiliation
        identifier, kind = (
            orcid_url(creator) or f"#creator-{number}",
            "Person" if is_person else "Thing",
        )
        authors.append(
            entity(identifier, kind, name=creator.name, affiliation=employer, email=creator.email)
        )

    root = {
        "name": record.title,
        "description": record.description,
        "datePublished": record.day.isoformat(),
        "keywords": ", ".join(record.keywords),
        "license": entity(record.licence_url, "CreativeWork", name=record.licence),
        "author": authors,
        "publisher": dataset.publisher
        and entity("#publisher", "Organization", name=dataset.publisher),
        "identifier": dataset.doi and f"https://doi.org/{dataset.doi}",
        "version": dataset.version,
    }
    for name, value in root.items():
        if value:
            crate.root_dataset[name] = value

    files = {}
    for name, path in files_in(folder).items():
        properties = {
            "name": name,
            "description": describe_file(name),
            "encodingFormat": _MEDIA_TYPES[path.suffix],
            "contentSize": str(path.stat().st_size),
        }
        files[name] = crate.add_file(path, name, properties=properties)
    crate.root_dataset["mentions"] = entity(
        "#run",
        "CreateAction",
        name="beamstat run study.yaml",
        instrument=entity("#beamstat", "SoftwareApplication", name="beamstat", version=__version__),
        object=files["study.yaml"],
        result=[file for name, file in files.items() if name.endswith(".nc")],
        endTime=record.day.isoformat(),
    )
    return dict(crate.metadata.generate())
