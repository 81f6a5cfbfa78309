"""The command of a declared question."""

import datetime as dt
import inspect
import json
import re
from collections.abc import Callable, Iterator
from functools import partial
from inspect import Parameter
from typing import TYPE_CHECKING, Annotated, Any, get_args

import typer

from sgdlm.cli.commands import Command, command, flag, with_flags
from sgdlm.cli.output import JsonFlag, print_json
from sgdlm.cli.remote import date_option, warn_if_behind
from sgdlm.errors import InputError
from sgdlm.operations.operation import Operation, Question, holds
from sgdlm.wording import listed, quoted

if TYPE_CHECKING:
    from sgdlm.client import RemoteModel

View = Callable[[dict[str, Any]], None]
Parser = Callable[[str], float]
Csv = Annotated[
    str | None,
    typer.Option(metavar="TABLE", help="Print one table as CSV, such as positions or summary."),
]

_TYPES = {
    "bool": bool,
    "int": int,
    "float": float,
    "date": dt.date,
    "dict": list[str],
    "list": list[str],
}
_METAVARS = {"dict": "SYMBOL=VALUE", "list": "SYMBOL", "Position": "JSON"}


def add_question(
    app: typer.Typer,
    name: str,
    question: type[Question],
    view: View,
    example: str,
    *,
    argument: str = "",
    unasked: tuple[type[Question], View] | None = None,
) -> None:
    """`argument` is an optional field that needs no flag.

    Where nothing of the question's body is given, the command puts the one that is `unasked`.
    """

    def ask(
        remote: "RemoteModel", asked: dict[str, Any], as_json: JsonFlag = False, csv: Csv = None
    ) -> None:
        given = {k: v for k, v in asked.items() if v not in (None, []) and v is not False}
        for key in (key for key in given if holds(question.model_fields[key]) == "dict"):
            given[key] = _pairs(given[key], example)
        for key in (key for key in given if holds(question.model_fields[key]) == "Position"):
            given[key] = _record(given[key])
        is_bare = all(question.place(key) != "body" for key in given)
        kind, show = unasked if unasked and is_bare else (question, view)
        put(remote, kind, given, show, as_json, csv)

    ask.__doc__ = inspect.getdoc(question)
    if unasked:
        otherwise = inspect.getdoc(unasked[0]) or ""
        ask.__doc__ = (
            f"{ask.__doc__}\n\nIf you give none, it shows {otherwise[0].lower()}{otherwise[1:]}"
        )
    command(app, example, name=name)(asking(question, argument)(ask))


def put(
    remote: "RemoteModel",
    question: type[Question],
    given: dict[str, Any],
    view: View,
    as_json: bool,
    csv: str | None,
) -> None:
    """Ask, and print the answer in the form that is wanted."""
    table = {"format": "csv", "table": csv} if csv and not as_json else {}
    answer = remote._call(question, given | table)
    warn_if_behind(remote)
    if table:
        print(answer["content"].decode(), end="")
    else:
        (print_json if as_json else view)(answer)


def asking(
    question: type[Operation], argument: str = "", **parsers: Parser
) -> Callable[[Command], Command]:
    """Give a command a flag for each of an operation's fields, passed together as `asked`."""
    flags = [*_flags_of(question, argument, parsers)]
    return partial(with_flags, gathered_in="asked", flags=flags)


def _flags_of(
    question: type[Operation], argument: str, parsers: dict[str, Parser]
) -> Iterator[Parameter]:
    """A field that must be given is an argument, and those of the path come first."""
    in_path = re.findall(r"{(\w+)", question.route)
    fields = ({name: question.model_fields[name] for name in in_path} | question.fields()).items()
    for name, field in (each for each in fields if each[0] != "format"):
        kind, told = holds(field), " ".join((field.description or "").split()).replace("`", "")
        told = told.partition(" The default is ")[0] if field.default else told
        if choices := [
            each
            for part in get_args(field.annotation)
            for each in get_args(part)
            if kind == "Literal"
        ]:
            told += f" One of {listed(choices, 'or')}."
        metavar = _METAVARS.get(kind)
        option = date_option(told) if kind == "date" else typer.Option(metavar=metavar, help=told)
        if name in parsers:
            option = typer.Option(parser=parsers[name], metavar="NUMBER", help=told)
        if kind == "bool":
            option = typer.Option(f"--{name.replace('_', '-')}", help=told)
        if field.is_required() or name == argument:
            option = typer.Argument(metavar=metavar or name.upper(), help=told)
        taken: Any = _TYPES.get(kind, str)
        default = Parameter.empty if field.is_required() else field.default
        yield flag(name, Annotated[taken | None if default is None else taken, option], default)


def _pairs(pairs: list[str], example: str) -> dict[str, Any]:
    """Text such as +100bp goes as it is, since only the service knows which series are rates."""
    found: dict[str, Any] = {}
    for pair in pairs:
        cut = pair.find("={") if "={" in pair else pair.rfind("=")
        name, text = pair[: max(cut, 0)], pair[cut + 1 :]
        if not (name and text) or name in found:
            raise InputError(f"Cannot take {pair!r}. Give each symbol once, as in: {example}")
        try:
            found[name] = float(text)
        except ValueError:
            found[name] = _record(text) if text.startswith("{") else text
    return found


def _record(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"Cannot take {quoted(text)} as JSON: {error}.") from None
