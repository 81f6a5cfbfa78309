"""The route of a declared operation."""

import inspect
from collections.abc import Awaitable, Callable
from functools import cache, partial
from itertools import starmap
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import BaseModel, Strict, create_model

from sgdlm.operations.operation import Body, Operation, Write
from sgdlm.service.api import formats
from sgdlm.service.api.context import Service, Shared
from sgdlm.service.api.parameters import ModelName
from sgdlm.service.api.waiting import Writer, queued

Handler = TypeVar("Handler", bound=Callable[..., Awaitable[Any]])

# A question with a body takes these in its query too, as its neighbours without one do.
_ALSO_IN_QUERY = "horizon", "level"


def serves(router: APIRouter, *, kept: bool = False, **route: Any) -> Callable[[Handler], Handler]:
    """Add the route of the operation that a handler takes as `asked`.

    A write's handler takes a `Writer` before it, and a question's the service and the model, and
    perhaps the `request` after. An answer that is `kept` is made once, until the model changes.
    """

    def register(handler: Handler) -> Handler:
        hints = handler.__annotations__
        kind: type[Operation] = hints["asked"]
        method, path = kind.route.split()
        options = {"methods": [method], "name": handler.__name__, "response_model": hints["return"]}
        options["description"] = inspect.getdoc(kind)

        async def write(write: Writer, **given: Any) -> Any:
            return await handler(write, _assembled(kind, **given))

        async def ask(service: Service, model: str, request: Request, **given: Any) -> Response:
            asked, record = _assembled(kind, **given), await service.heads.get(model)
            compute = partial(handler, service, record, asked, *[request] * ("request" in hints))
            if kept:
                return await service.answer(record, (repr(asked), record.last_change), compute)
            if isinstance(answer := await compute(), Response):
                return answer
            return Response(answer.model_dump_json(), media_type="application/json")

        endpoint: Any = ask
        own = {"model": ModelName, "service": Shared, "request": Request}
        if issubclass(kind, Write):
            endpoint, own = write, {"write": Writer}
            options["responses"] = queued(hints["return"])
        endpoint.__signature__ = inspect.Signature(
            [*starmap(_parameter, own.items()), *_parameters(kind)]
        )
        path = f"/v1/models/{{model}}/{path}"
        router.add_api_route(path, endpoint, **options | route)
        return handler

    return register


def _parameter(name: str, annotation: Any, default: Any = ...) -> inspect.Parameter:
    named = inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=annotation)
    return named if default is ... else named.replace(default=default)


@cache
def _parameters(kind: type[Operation]) -> list[inspect.Parameter]:
    found, body = [], dict[str, Any]()
    for name, field in kind.fields().items():
        place, default = kind.place(name), ... if field.is_required() else field.default
        annotation: Any = field.annotation
        if place == "body":
            body[name], annotation, default = (annotation, field), annotation | None, None
        if place != "body" or name in _ALSO_IN_QUERY:
            rules = [each for each in field.metadata if not isinstance(each, Strict)]
            source = Path if place == "path" else Query
            described = source(description=field.description, examples=field.examples)
            found.append(_parameter(name, Annotated[annotation, *rules, described], default))
    if body:
        # The fields have their descriptions, and a search for this class's source is slow.
        options = {"use_attribute_docstrings": False}
        model = create_model(kind.__name__, __base__=Body, __cls_kwargs__=options, **body)
        needed = any(field.is_required() for _, field in body.values())
        found.append(_parameter("body", *((model,) if needed else (model | None, None))))
    return found


def _assembled(kind: type[Operation], body: BaseModel | None = None, **given: Any) -> Operation:
    """The body wins a dispute with the query, as it did in the first release."""
    fields = {name: each for name, each in given.items() if each is not None}
    for name in body.model_fields_set if body else ():
        if name in fields and fields[name] != getattr(body, name):
            formats.warn(f"Ignored the query's {name}, since the body gives another.")
        fields[name] = getattr(body, name)
    return kind.model_construct(**fields)
