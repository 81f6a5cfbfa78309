"""Adding commands to the command line, each with its examples in its help."""

import functools
import inspect
from collections.abc import Callable
from inspect import Parameter
from typing import Any

import typer

from sgdlm.cli.remote import ModelName, Url, connect

Command = Callable[..., None]


def command(app: typer.Typer, *examples: str, name: str = "") -> Callable[[Command], Command]:
    """Add a function under its own name, less any final underscore.

    If it takes a `remote` model, the command takes that model's name, and the service's `--url`.
    """

    def add(function: Command) -> Command:
        called = name or function.__name__.removesuffix("_")
        is_remote = "remote" in inspect.signature(function).parameters
        told = _help(inspect.getdoc(function) or "", examples)
        return app.command(called, help=told)(_connected(function) if is_remote else function)

    return add


def group(app: typer.Typer, name: str, told: str, *examples: str) -> typer.Typer:
    commands = typer.Typer(no_args_is_help=True)
    app.add_typer(commands, name=name, help=_help(told, examples))
    return commands


def with_flags(
    function: Command, gathered_in: str, flags: list[Parameter], last: bool = False
) -> Command:
    """A function whose parameter `gathered_in` gives way to some flags, and gets their values."""
    own = inspect.signature(function).parameters
    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in own.values()]
    del parameters[place := list(own).index(gathered_in)]
    place = len(parameters) if last else place
    parameters[place:place] = flags

    @functools.wraps(function)
    def gathered(**arguments: Any) -> None:
        values = {each.name: arguments.pop(each.name) for each in flags}
        function(**arguments, **{gathered_in: values})

    gathered.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gathered.__annotations__ = {each.name: each.annotation for each in parameters}
    return gathered


def flag(name: str, annotation: Any, default: Any = None) -> Parameter:
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _connected(function: Command) -> Command:
    @functools.wraps(function)
    def connected(remote: dict[str, Any], **arguments: Any) -> None:
        with connect(remote["url"]) as client:
            function(remote=client.model(remote["model"]), **arguments)

    flags = [flag("model", ModelName, Parameter.empty), flag("url", Url)]
    return with_flags(connected, "remote", flags)


def _help(told: str, examples: tuple[str, ...]) -> str:
    """The mark \\b keeps the lines from being wrapped."""
    return "\n  ".join([f"{told}\n\n\b\nExample{'s' * (len(examples) > 1)}:", *examples])
