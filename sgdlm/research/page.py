"""Pieces of an HTML report that needs no other file. All text is escaped here."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple

from matplotlib.figure import Figure

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2330; background: #fff;
  max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #d5dae2 }
p, li { max-width: 48rem }
div { overflow-x: auto; margin: 1rem 0 }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
caption { text-align: left; font-weight: 600; padding: .3rem 0 }
th, td { padding: .25rem .45rem; text-align: right; border-bottom: 1px solid #e6e9ef }
td { white-space: nowrap }
th:first-child { text-align: left }
thead th { vertical-align: bottom; border-bottom: 2px solid #9aa3b2 }
small, figcaption { color: #5b6575; font-size: 13px }
figure { margin: 1.5rem 0 }
img { width: 100% }
"""


class Cell(NamedTuple):
    text: str
    aside: str = ""
    """A figure to compare with, shown smaller."""
    tint: float = 0.0
    """From −1, orange, to 1, blue."""


def page(title: str, parts: Iterable[str]) -> str:
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head>\n"
        f"<body><h1>{escape(title)}</h1>\n" + "\n".join(parts) + "\n</body></html>\n"
    )


def heading(text: str) -> str:
    return f"<h2>{escape(text)}</h2>"


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def bullets(lines: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(line)}</li>" for line in lines) + "</ul>"


def table(caption: str, headers: Sequence[str], rows: Iterable[Sequence[str | Cell]]) -> str:
    head = "".join(f'<th scope="col">{escape(header)}</th>' for header in headers)
    body = "\n".join(
        f'<tr><th scope="row">{escape(str(name))}</th>{"".join(map(_cell, cells))}</tr>'
        for name, *cells in rows
    )
    return (
        f"<div><table><caption>{escape(caption)}</caption>"
        f"<thead><tr>{head}</tr></thead><tbody>\n{body}</tbody></table></div>"
    )


def picture(figure: Figure, caption: str) -> str:
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=130, metadata={"Software": None})
    source = "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
    return (
        f'<figure><img src="{source}" alt="{escape(caption)}">'
        f"<figcaption>{escape(caption)}</figcaption></figure>"
    )


def _cell(cell: str | Cell) -> str:
    text, aside, tint = cell if isinstance(cell, Cell) else Cell(cell)
    colour = "0,114,178" if tint > 0 else "213,94,0"
    style = f' style="background:rgba({colour},{min(abs(tint), 1) / 2:.2f})"' if tint else ""
    small = f" <small>({escape(aside)})</small>" if aside else ""
    return f"<td{style}>{escape(text)}{small}</td>"
