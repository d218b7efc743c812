"""A map and a time series. They need matplotlib: `pip install 'watermain[plot]'`."""

from typing import Any

import numpy as np
import pandas as pd

from ._project import Project
from ._properties import LinkProperty, NodeProperty
from ._tables import frame

try:
    from matplotlib import pyplot
    from matplotlib.axes import Axes
    from matplotlib.collections import LineCollection
except ImportError as error:
    raise ImportError("plots need matplotlib: pip install 'watermain[plot]'") from error

__all__ = ["network", "series"]

_GREY = "0.6"
_STORAGE_MARKERS = {"reservoir": "s", "tank": "^"}
_LONGEST_LEGEND = 12


def network(
    project: Project,
    *,
    nodes: "NodeProperty | pd.Series[float] | None" = None,
    links: "LinkProperty | pd.Series[float] | None" = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a map. Nodes and links are coloured by a property now, or by a series over IDs.

    A series, such as `results.pressure.min().rename("least pressure")`, may leave IDs out.
    """
    places = project.nodes.frame()
    if places["x"].isna().all():
        raise ValueError("the model has no [COORDINATES] to draw")
    if isinstance(nodes, NodeProperty):
        nodes = project.nodes.frame(nodes).iloc[:, -1]
    if isinstance(links, LinkProperty):
        links = project.links.frame(links).iloc[:, -1]
    ax = ax or pyplot.subplots(layout="constrained")[1]
    _draw_links(ax, frame(project._handle, "WM_listpaths"), links)
    if nodes is not None:
        values = _at(nodes, places.index, "node")
        size = float(np.clip(8000 / len(places), 2, 40))
        dots = ax.scatter(
            places["x"], places["y"], size, values, linewidths=0, zorder=3
        )
        ax.figure.colorbar(dots, ax=ax, label=_label(nodes.name), shrink=0.7)
    for kind, marker in _STORAGE_MARKERS.items():
        if len(at := places[places["type"] == kind]):
            style: dict[str, Any] = {"marker": marker, "fillstyle": "none", "zorder": 4}
            ax.plot(
                at["x"], at["y"], "k", linestyle="", markersize=8, label=kind, **style
            )
    ax.figure.legend(handles=ax.lines, loc="lower left", ncols=2, frameon=False)
    ax.set_aspect("equal")
    ax.set_axis_off()
    return ax


def _draw_links(
    ax: Axes, paths: pd.DataFrame, values: "pd.Series[float] | None"
) -> None:
    points, owners = paths[["x", "y"]].to_numpy(), paths["link"].to_numpy()
    joined = owners[:-1] == owners[1:]
    pieces: Any = np.stack([points[:-1], points[1:]], axis=1)[joined]
    ax.add_collection(LineCollection(pieces, colors=_GREY, linewidths=0.6))
    if values is not None:
        colours = _at(values, pd.Index(owners[:-1][joined]), "link")
        lines = LineCollection(pieces, array=colours, cmap="plasma", linewidths=1.5)
        ax.add_collection(lines)
        ax.figure.colorbar(lines, ax=ax, label=_label(values.name), shrink=0.7)
    ax.autoscale_view()


def _at(values: "pd.Series[float]", ids: "pd.Index[Any]", kind: str) -> Any:
    if not values.index.isin(ids).any():
        raise ValueError(f"the series has no ID of a {kind} on the map")
    return values.reindex(ids).to_numpy(float)


def _label(name: object) -> str:
    """`name` as it stands: between dollar signs matplotlib would read it as mathematics."""
    return "" if name is None else str(name).replace("$", r"\$")


def series(
    values: "pd.DataFrame | pd.Series[float]",
    *,
    label: str = "",
    ax: Axes | None = None,
) -> Axes:
    """Draw a line for each column of results, such as `results.pressure[["J1", "J2"]]`."""
    table = pd.DataFrame(values)
    ax = ax or pyplot.subplots(layout="constrained")[1]
    marker = "o" if len(table) == 1 else ""
    has_dates = isinstance(table.index, pd.DatetimeIndex)
    times = table.index if has_dates else table.index.to_numpy() / 3600
    lines = ax.plot(times, table.to_numpy(float), marker=marker)
    if len(lines) <= _LONGEST_LEGEND:
        ax.legend(lines, map(_label, table.columns))
    ax.set(xlabel="" if has_dates else "hours", ylabel=_label(label))
    ax.grid(alpha=0.3)
    return ax
