"""`sgdlm graph`, `churn`, `children` and `coefficients`: the network of parents."""

from typing import Any

import typer

from sgdlm.cli.output import print_note, print_table
from sgdlm.cli.questions import add_question
from sgdlm.operations import network
from sgdlm.wording import number

app = typer.Typer()

_MOST_SHOWN = 40
_FIGURES = "Stage", "Coefficient", "Standard error", "Strength"


def _figures(edge: dict[str, Any]) -> tuple[str, ...]:
    error, strength = f"{edge['standard_error']:.3f}", f"{edge['strength']:.3f}"
    return edge["stage"], f"{edge['coefficient']:+z.3f}", error, strength


def _print_graph(graph: dict[str, Any]) -> None:
    edges = sorted(graph["edges"], key=lambda edge: -edge["strength"])[:_MOST_SHOWN]
    title = f"{len(edges):,} of {graph['total']:,} edges as of {graph['as_of']}, strongest first"
    rows = [(edge["symbol"], edge["parent"], *_figures(edge)) for edge in edges]
    print_table(("Symbol", "Parent", *_FIGURES), rows, title=title)
    if graph["churn"] is not None:
        print(f"{graph['churn']:.1%} of the series changed their core parents at this close.")
    if graph["groups"]:
        print()
        _print_groups(graph["groups"], graph["by"])
    if len(edges) < len(graph["edges"]):
        print_note("Add --csv edges or --json to get them all.")


def _print_groups(links: list[dict[str, Any]], tag: str) -> None:
    """The columns are numbered, since the groups' names would not fit."""
    cells: dict[str, list[str]] = {}
    for link in links:
        cells.setdefault(link["group"], []).append(number(link["deviation"], "+z.0%"))
    rows = [(f"{place} {group}", *row) for place, (group, row) in enumerate(cells.items(), 1)]
    title = f"Core parents from each {tag} (columns), against a uniform choice"
    print_table(("Children", *map(str, range(1, len(rows) + 1))), rows, title=title)


def _print_children(answer: dict[str, Any]) -> None:
    rows = [(child["symbol"], *_figures(child)) for child in answer["children"]]
    title = "The children of {symbol} as of {as_of}".format(**answer)
    print_table(("Symbol", *_FIGURES), rows, title=title)


def _print_churn(answer: dict[str, Any]) -> None:
    rows = [(point["date"], number(point["churn"], ".1%")) for point in answer["points"]]
    print_table(("Date", "Churn"), rows, title="The share of series whose core parents changed")


def _print_coefficients(answer: dict[str, Any]) -> None:
    """A predictor's may be of any size, so they have significant digits."""
    rows = [
        (
            *(row[key] for key in ("date", "name", "kind", "stage")),
            f"{row['coefficient']:+z.4g}",
            f"{row['standard_error']:.3g}",
            number(row["total_effect"], "+z.4g"),
        )
        for row in answer["coefficients"]
    ]
    title = f"The regression of {answer['symbol']}"
    print_table(("Date", "Name", "Kind", *_FIGURES[:3], "Total effect"), rows, title=title)


add_question(
    app,
    "graph",
    network.GraphQuestion,
    _print_graph,
    "sgdlm graph stocks --by sector --without-benchmark",
    argument="symbols",
)
add_question(app, "children", network.ChildrenQuestion, _print_children, "sgdlm children stocks KO")
add_question(
    app, "churn", network.ChurnQuestion, _print_churn, "sgdlm churn stocks --start 2024-01-02"
)
add_question(
    app,
    "coefficients",
    network.CoefficientsQuestion,
    _print_coefficients,
    "sgdlm coefficients stocks KO --start 2024-01-02 --points 12",
)
