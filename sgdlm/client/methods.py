"""The method of a declared operation."""

import inspect
import re
import textwrap
from collections.abc import Callable, Iterable
from inspect import Parameter
from numbers import Integral
from typing import Any, TypeVar, cast

from pydantic.fields import FieldInfo

from sgdlm.client.connection import Connection, segment
from sgdlm.client.values import BySymbol, Date, Document, by_symbol, iso, names
from sgdlm.operations.operation import Operation, Write, holds

Value = TypeVar("Value")

_BRACES = re.compile(r"{(\w+)[^}]*}")
_WAIT = "The most seconds to wait for a worker to process the change."
_DRY_RUN = "Whether only to say what would change, in the receipt's `changes`."
# How a field's value is sent, and what may be given for it.
_TAKEN = {"date": (iso, Date), "dict": (by_symbol, BySymbol), "list": (names, Iterable[str])}


class Remote:
    """Something in the service, at a path."""

    _scope = ""  # the part of its operations' routes that its path holds already

    def __init__(self, connection: Connection, path: str) -> None:
        self._connection, self._path = connection, path

    def _call(self, kind: type[Operation], given: Document) -> Document:
        """With a `format`, the answer is its `content` in bytes, beside what was asked."""
        fields, (method, route) = kind.model_fields, kind.route.split()
        parts: dict[str, Document] = {"path": {}, "query": {}, "body": {}}
        for name, value in given.items():
            taken = _TAKEN.get(holds(fields[name])) if name in fields else None
            parts[kind.place(name)][name] = taken[0](value) if taken else value
        route = f"/{route}".removeprefix(self._scope)
        path = self._path + _BRACES.sub(lambda each: _step(parts["path"][each[1]]), route)
        query, body = parts["query"], parts["body"] if kind.has_body() else None
        if issubclass(kind, Write):
            return self._connection.write(method, path, body, repeatable=kind.repeatable, **query)
        response = self._connection.send(method, path, query, body)
        if "format" in given and response.headers.get("content-type") != "application/json":
            return given | {"content": response.content}
        return self._connection.document(response)


def _step(value: Any) -> str:
    return str(value) if isinstance(value, Integral) else segment(value)


def as_dict(answer: Document) -> Document:
    return answer


def method(
    kind: type[Operation],
    positional: str,
    shape: Callable[[Document], Value],
    *,
    options: bool = False,
    **defaults: Any,
) -> Callable[..., Value]:
    """A method of a `Remote` that has a parameter for each field, and gives `shape` the answer.

    `defaults` are those of `positional` parameters, and otherwise fixed. With `options`, it passes
    any other keyword on, and the service warns of one that it does not know.
    """
    first = positional.split()
    fixed = {name: each for name, each in defaults.items() if name not in first}

    def build(owner: type[Remote], name: str) -> Callable[..., Value]:
        hidden = {*fixed, *_BRACES.findall(owner._scope)}
        fields = {k: v for k, v in kind.fields().items() if k not in hidden}
        parameters = [Parameter("self", Parameter.POSITIONAL_OR_KEYWORD)]
        for each in dict.fromkeys([*first, *fields]):
            parameters.append(_parameter(each, fields[each], each in first, defaults))
        told = {each.name: fields[each.name].description for each in parameters[1:]}
        if issubclass(kind, Write):
            wait = Parameter(
                "wait", Parameter.KEYWORD_ONLY, default=kind.patience, annotation=float
            )
            dry_run = Parameter("dry_run", Parameter.KEYWORD_ONLY, default=False, annotation=bool)
            parameters += wait, dry_run
            told |= {"wait": _WAIT, "dry_run": _DRY_RUN}
        if options:
            parameters.append(Parameter("options", Parameter.VAR_KEYWORD))
            told["**options"] = (
                "Passed on to the service, which warns of any that it does not know."
            )
        signature = inspect.Signature(parameters, return_annotation=shape.__annotations__["return"])

        def call(*arguments: Any, **keywords: Any) -> Value:
            bound = signature.bind(*arguments, **keywords)
            bound.apply_defaults()
            self, more = bound.arguments.pop("self"), bound.arguments.pop("options", {})
            return shape(self._call(kind, more | bound.arguments | fixed))

        call.__name__, call.__qualname__ = name, f"{owner.__name__}.{name}"
        call.__module__, call.__doc__ = owner.__module__, _docstring(kind, told, shape)
        call.__signature__ = signature  # type: ignore[attr-defined]
        return call

    class Pending:
        def __set_name__(self, owner: type[Remote], name: str) -> None:
            setattr(owner, name, build(owner, name))

    return cast(Callable[..., Value], Pending())


def _parameter(name: str, field: FieldInfo, is_positional: bool, defaults: Document) -> Parameter:
    """A keyword that is None leaves the default to the service."""
    default = Parameter.empty if field.is_required() else field.default if is_positional else None
    return Parameter(
        name,
        Parameter.POSITIONAL_OR_KEYWORD if is_positional else Parameter.KEYWORD_ONLY,
        default=defaults.get(name, default),
        annotation=_TAKEN.get(holds(field), (None, Parameter.empty))[1],
    )


def _docstring(kind: type[Operation], told: Document, shape: Callable[..., Any]) -> str:
    arguments = "\n".join(f"{name}: {' '.join(text.split())}" for name, text in told.items())
    sections = {"Args": arguments, "Returns": inspect.getdoc(shape)}
    blocks = (f"{k}:\n{textwrap.indent(text, '    ')}" for k, text in sections.items() if text)
    return "\n\n".join([inspect.getdoc(kind) or "", *blocks])
