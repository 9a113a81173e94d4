"""The parts of a self-contained HTML page. Any plain string is escaped; only :class:`Html` passes as markup."""

import base64
import html
import io
import os
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from bayesel.errors import printable
from bayesel.files import atomic_path
from bayesel.version import __version__

#: By this a page of ours is told from a user's file of the same name.
SIGNATURE = '<meta name="generator" content="bayesel'

#: Names stay text, where they can be searched for and take the reader's fonts. The salt makes files repeatable.
SVG_STYLE: Any = {"svg.fonttype": "none", "svg.hashsalt": "bayesel"}

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 60rem; margin: 0 auto;
       padding: 2rem 1.25rem; overflow-wrap: anywhere; }
h1 { font-size: 1.7rem; line-height: 1.25; margin: 0 0 .5rem; }
h2 { font-size: 1.15rem; margin: 2.2rem 0 .6rem; padding-bottom: .25rem; border-bottom: 1px solid #d5dae1; }
figure { margin: 1rem 0; }
img { max-width: 100%; height: auto; }
figcaption, footer, .note { color: #566070; font-size: .875rem; }
footer { margin-top: 3rem; }
.caution { background: #fdf4e3; border-left: 4px solid #d9822b; padding: .5rem .9rem; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums; min-width: 100%;
        margin-bottom: 1rem; }
th, td { padding: .3rem .55rem; text-align: right; white-space: nowrap; }
thead th { border-bottom: 2px solid #1c2430; vertical-align: bottom; white-space: normal; overflow-wrap: normal; }
td.name, th.name { text-align: left; white-space: normal; min-width: 9rem; }
tbody tr:nth-child(even) { background: #f3f5f8; }
dl { display: grid; grid-template-columns: minmax(7rem, max-content) 1fr; gap: .3rem 1.5rem; }
dt { color: #566070; }
dd { margin: 0; }
@media print { body { font-size: 10pt; padding: 0; } .scroll { overflow: visible; } tr { break-inside: avoid; } }
"""
# Whatever a name holds, the page can run nothing and fetch nothing.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Html(str):
    """Markup that is already safe."""

    __slots__ = ()


def element(tag: str, *content: object, kind: str = "") -> Html:
    """``<tag class="kind">content</tag>``."""
    opening = f'{tag} class="{kind}"' if kind else tag
    return Html(f"<{opening}>{''.join(map(_escaped, content))}</{tag}>")


def section(heading: str, *blocks: Html) -> Html:
    return element("section", element("h2", heading), *blocks)


def paragraph(*content: object, kind: str = "") -> Html:
    """``kind`` may be "note", in small print, or "caution", in a box."""
    return element("p", *content, kind=kind)


def bullets(items: Iterable[object]) -> Html:
    return element("ul", *(element("li", item) for item in items))


def facts(entries: Mapping[str, object]) -> Html:
    """Labels beside their values."""
    return element(
        "dl", *(part for key, value in entries.items() for part in (element("dt", key), element("dd", value)))
    )


def table(cells: pd.DataFrame, *, labels: int = 1) -> Html:
    """A frame of formatted cells, without its index. The first ``labels`` columns are names, which may wrap."""

    def row(tag: str, values: Iterable[object]) -> Html:
        return element("tr", *(element(tag, value, kind="name" * (j < labels)) for j, value in enumerate(values)))

    body = element("tbody", *(row("td", values) for values in cells.itertuples(index=False)))
    return element("div", element("table", element("thead", row("th", cells.columns)), body), kind="scroll")


def figure(drawing: Any, caption: str) -> Html:
    """A matplotlib figure as SVG. Its names stay text, so the reader's fonts draw scripts that matplotlib's lack."""
    import matplotlib

    image = io.BytesIO()
    with matplotlib.rc_context(SVG_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
        drawing.savefig(image, format="svg", dpi=150, metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    source = base64.b64encode(image.getvalue()).decode()
    picture = Html(f'<img alt="{_escaped(caption)}" src="data:image/svg+xml;base64,{source}">')
    return element("figure", picture, element("figcaption", caption))


def write_page(path: str | os.PathLike[str], title: str, *blocks: Html) -> None:
    """Write the blocks under a title, atomically."""
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'{SIGNATURE} {__version__}">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        element("title", title),
        f"<style>{_STYLE}</style>\n</head>\n<body>",
        element("h1", title),
        *map(_escaped, blocks),
        element("footer", f"Written by bayesel {__version__}."),
        "</body>\n</html>\n",
    ]
    with atomic_path(path) as scratch:
        scratch.write_text("\n".join(lines), encoding="utf-8")


def _escaped(content: object) -> str:
    return content if isinstance(content, Html) else html.escape(printable(content))
