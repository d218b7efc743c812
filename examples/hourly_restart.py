"""A day as 24 separate runs, each starting with the water that the last one left.

python hourly_restart.py inp-examples/tower.inp Farm
"""

import sys

from watermain import (
    LinkProperty,
    LinkType,
    NodeProperty,
    NodeType,
    Project,
    TimeParameter,
)

network, watched = sys.argv[1:]
qualities: dict[str, float] = {}
levels: dict[str, float] = {}
statuses: dict[str, float] = {}
segments: dict[str, str] = {}

for hour in range(24):
    with Project(network) as project:
        project.duration = 3600
        project[TimeParameter.PATTERN_START] = hour * 3600
        project[TimeParameter.START_CLOCK] = hour * 3600
        # A live model would take the levels and statuses from its measurements.
        project.nodes.set(NodeProperty.INITIAL_QUALITY, qualities)
        project.nodes.set(NodeProperty.TANK_LEVEL, levels)
        project.links.set(LinkProperty.INITIAL_STATUS, statuses)
        project.start()
        for id, water in segments.items():
            project.links[id].segments = water
        project.advance()

        nodes, links = project.nodes.values(), project.links.values()
        qualities = {n.id: n.quality for n in nodes}
        levels = {n.id: n.head - n.elevation for n in nodes if n.type == NodeType.TANK}
        statuses = {k.id: k.status for k in links if k.type == LinkType.PUMP}
        segments = {k.id: k.segments for k in links}
        print(hour + 1, f"{qualities[watched]:.4f}")
