"""The versions of the software behind a bundle, with nothing of where it is installed."""

import platform
from importlib.metadata import PackageNotFoundError, distribution, version

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from beamstat import __version__
from beamstat.storage.software import Software


def _dependencies() -> dict[str, str]:
    versions, seen, pending = {}, set(), [("beamstat", "")]
    while pending:
        name, extra = wanted = pending.pop()
        if wanted in seen:
            continue
        seen.add(wanted)
        try:
            installed = distribution(name)
        except PackageNotFoundError:  # conda names a few packages otherwise
            continue
        versions[name] = installed.version
        for requirement in map(Requirement, installed.requires or []):
            if requirement.marker is None or requirement.marker.evaluate({"extra": extra}):
                needed = canonicalize_name(requirement.name)
                pending += [(needed, option) for option in ("", *requirement.extras)]
    return {name: number for name, number in versions.items() if name != "beamstat"}


def requirements(computed_with: Software) -> str:
    """Return a pip requirements file, led by the versions that computed the datasets."""
    libraries = {name: listed for name, listed in computed_with.items() if name != "python"}
    pythons = " and ".join(computed_with["python"])
    lines = [f"# For beamstat {__version__}. The datasets were computed on Python {pythons}, with:"]
    for name, listed in libraries.items():
        *others, newest = listed
        note = f"  # some shards with {' and '.join(others)}" if others else ""
        lines.append(f"{name}=={newest}{note}")

    # The rest were installed beside these libraries, and need not fit other versions of them.
    fits = all(listed[-1] == version(name) for name, listed in libraries.items())
    lines.append(f"# The bundle was made on Python {platform.python_version()}, with:")
    lines += [
        f"{'' if fits else '# '}{name}=={number}"
        for name, number in sorted(_dependencies().items())
        if not (fits and name in libraries)
    ]
    return "\n".join(lines) + "\n"
