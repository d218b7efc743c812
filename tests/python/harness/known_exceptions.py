"""The runs that are known to disagree with EPANET, each with its traced cause."""

from fnmatch import fnmatchcase

from .modes import Mode

PUBLIC_NETWORKS = 124
"""The files in the packages and in Open Water Analytics' collection that EPANET runs."""
MOST_HYDRAULIC_EXCEPTIONS = 0.03
MOST_QUALITY_EXCEPTIONS = 0.04

EXCEPTIONS: dict[tuple[str, str], str] = {
    ("epyt/BWSN_Network_1", "hydraulics"): (
        "in the second trial EPANET's rounding sends 1982 gpm into the dead end LINK-8,"
        " and 0.4 gpm of that is left when it stops"
    ),
    ("epyt/BWSN_Network_2", "hydraulics"): (
        "two junctions sealed between shut links should lie midway between their"
        " neighbours' heads; EPANET rounds the links' conductance by 12 %"
    ),
    ("wntr/fcv_open_no_upstream_sources", "hydraulics"): (
        "EPANET rounds a shut link's conductance beside an open valve's,"
        " and supplies 299.65 gpm to a cut-off demand of 300"
    ),
}
"""Causes by network name and mode; a mode may hold wildcards."""


def known_cause(network: str, mode: Mode) -> str | None:
    """Why a run is expected to disagree, if it is."""
    for (name, modes), cause in EXCEPTIONS.items():
        if name == network and fnmatchcase(str(mode), modes):
            return cause
    return None
