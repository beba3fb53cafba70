"""RO-Crate metadata for a bundle."""

from pathlib import Path
from typing import Any

from rocrate.model import ContextEntity
from rocrate.rocrate import ROCrate

from beamstat import __version__
from beamstat.publish.contents import describe_file, files_in
from beamstat.publish.record import Record, is_person, orcid_url
from beamstat.study.dataset import Creator

_MEDIA_TYPES = {
    ".cff": "application/yaml",
    ".csv": "text/csv",
    ".html": "text/html",
    ".json": "application/json",
    ".md": "text/markdown",
    ".nc": "application/x-netcdf",
    ".pdf": "application/pdf",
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

    names = [c.affiliation if is_person(c) else c.name for c in record.creators]
    organisations = {
        name: entity(f"#organisation-{number}", "Organization", name=name)
        for number, name in enumerate(dict.fromkeys(filter(None, [*names, dataset.publisher])), 1)
    }

    def author(number: int, creator: Creator) -> ContextEntity:
        if not is_person(creator):
            if creator.email:
                organisations[creator.name]["email"] = creator.email
            return organisations[creator.name]
        return entity(
            orcid_url(creator) or f"#creator-{number}",
            "Person",
            name=creator.name,
            affiliation=creator.affiliation and organisations[creator.affiliation],
            email=creator.email,
        )

    root = {
        "name": record.title,
        "description": record.description,
        "datePublished": record.day.isoformat(),
        "keywords": ", ".join(record.keywords),
        "license": entity(record.licence_url, "CreativeWork", name=record.licence),
        "author": [author(*numbered) for numbered in enumerate(record.creators, start=1)],
        "publisher": dataset.publisher and organisations[dataset.publisher],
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
    # RO-Crate requires an address. beamstat has none on the web, and the README describes it.
    software = entity(
        "#beamstat", "SoftwareApplication", name="beamstat", version=__version__, url="README.md"
    )
    crate.root_dataset["mentions"] = entity(
        "#run",
        "CreateAction",
        name="beamstat run study.yaml",
        instrument=software,
        object=files["study.yaml"],
        result=[file for name, file in files.items() if name.endswith(".nc")],
        endTime=record.day.isoformat(),
    )
    return dict(crate.metadata.generate())
