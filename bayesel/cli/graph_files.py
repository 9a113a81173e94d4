"""The files of ``bayesel graph --out``."""

import warnings
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayesel.cli.folder import check_folder, fill_folder
from bayesel.errors import InputError, warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayesel.graphical import EdgeInference, Model

_SIGNATURES = {
    "edges.csv": r"\Asource,target,strength,sign(,dof,p_value)?\n",
    "variables.csv": r"\Avariable,kind,levels,role,edges,signed\n",
    "graph.png": r"Software\x00bayesel",
    "graph.svg": "<dc:title>bayesel</dc:title>",
}
_OF_INTERVALS = {
    "intervals.csv": r"\Asource,target,source_level,target_level,mean,",
    "intervals.png": _SIGNATURES["graph.png"],
    "intervals.svg": _SIGNATURES["graph.svg"],
}


def check_graph_folder(out: Path, file: Path, *, intervals: bool) -> None:
    check_folder(out, _SIGNATURES | (_OF_INTERVALS if intervals else {}), inputs=[file])
    if not intervals and all((out / name).exists() for name in ("edges.csv", *_OF_INTERVALS)):
        raise InputError(f"'{out}' holds the intervals of another graph. Add --intervals, or choose another --out.")


def write_graph(model: "Model", result: "EdgeInference | None", level: float, out: Path) -> str:
    import matplotlib
    import pandas as pd

    from bayesel.data.tables import write_table
    from bayesel.graphical.plots.interval_plot import tested_graph_plot
    from bayesel.report.page import SVG_STYLE

    unused = pd.DataFrame({"kind": model.set_aside, "levels": 0, "role": "set aside", "edges": 0})
    variables = pd.concat([model.variables, unused] if model.set_aside else [model.variables]).rename_axis("variable")
    with matplotlib.rc_context(SVG_STYLE), warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        writers = {
            "edges.csv": partial(write_table, (result or model).edges),
            "variables.csv": partial(write_table, variables, index=True),
            **_pictures("graph", tested_graph_plot(model.variables, result.edges, level) if result else model.plot()),
        }
        if result:
            writers["intervals.csv"] = partial(write_table, result.summary(level))
            writers |= _pictures("intervals", result.plot(level))
        written = fill_folder(out, writers)
    if any(str(complaint.message).startswith("Glyph") for complaint in complaints):
        warn("The font of graph.png lacks some letters of the names. Open graph.svg in a browser to read them.")
    return written


def _pictures(stem: str, figure: "Figure") -> dict[str, Any]:
    return {
        f"{stem}.png": partial(figure.savefig, dpi=150, metadata={"Software": "bayesel"}),
        f"{stem}.svg": partial(figure.savefig, metadata={"Creator": "bayesel", "Date": None}),
    }
