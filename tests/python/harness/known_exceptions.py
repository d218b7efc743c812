"""The runs that are known to disagree with EPANET, each with its traced cause."""

from fnmatch import fnmatchcase

from .modes import Mode

MOST_HYDRAULIC_EXCEPTIONS = 0.03
MOST_QUALITY_EXCEPTIONS = 0.04

EXCEPTIONS: dict[tuple[str, str], str] = {}
"""Causes by network name and mode; a mode may hold wildcards."""


def known_cause(network: str, mode: Mode) -> str | None:
    """Why a run is expected to disagree, if it is."""
    for (name, modes), cause in EXCEPTIONS.items():
        if name == network and fnmatchcase(str(mode), modes):
            return cause
    return None
