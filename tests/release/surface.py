"""Lists what a program can rely on: Python names, routes, commands, settings and metrics.

Each entry point `offers` things, which may only be added to, and `demands` things of its caller,
which may only be dropped. The release and the present code both run this.
"""

import inspect
import re
from contextlib import suppress
from importlib import import_module
from pkgutil import resolve_name

import typer

import sgdlm
from sgdlm.cli import app
from sgdlm.service.config import Config
from sgdlm.versions import FIRST, LATEST

_PACKAGES = "", ".client", ".market", ".model", ".portfolio", ".prices", ".risk"
_PACKAGES += ".books", ".positions"
_MODULES = ".desk", ".errors", ".skfolio"
# The manual shows these, though the rest of their modules is private.
_NAMES = ".portfolio.orders.Comparison", ".portfolio.orders.Orders"
_NAMES += (".research.simulate.simulated_prices",)
_LITERALS = str, int, float, type(None)


def survey(http, released=()):
    """`http` is a client of a running service, and `released` holds Python names to look for."""
    metrics = re.findall(r"# TYPE (sgdlm_.*)", http.get("/metrics").text)
    parts = {
        "python": _python(released),
        "routes": _routes(document := http.get("/openapi.json").json()),
        "generated names": _generated_names(document),
        "commands": _commands(typer.main.get_command(app), "sgdlm"),
        "settings": _settings(),
        "metrics": [("/metrics", metrics, [])],
    }
    return {
        part: {name: {"offers": sorted(set(a)), "demands": sorted(set(b))} for name, a, b in found}
        for part, found in parts.items()
    }


def breaks(now, released):
    """Each way in which a program that was written for `released` could fail."""
    for name, was in released.items():
        if name not in now:
            yield f"{name} is gone"
            continue
        for lost in sorted({*was["offers"]} - {*now[name]["offers"]}):
            yield f"{name} no longer offers {lost}"
        for added in sorted({*now[name]["demands"]} - {*was["demands"]}):
            # A field may be required inside an optional one that is new itself.
            holder = added.rpartition(".")[0]
            if not holder or holder in was["offers"]:
                yield f"{name} now demands {added}"


def _python(released):
    for suffix in (*_PACKAGES, *_MODULES):
        module = import_module(f"sgdlm{suffix}")
        own = [
            k for k, v in vars(module).items() if getattr(v, "__module__", "") == module.__name__
        ]
        # A released name may move, so long as it can still be imported from where it was.
        moved = [k for k in vars(module) if f"{module.__name__}.{k}" in released]
        for name in {*getattr(module, "__all__", own), *moved}:
            if name[0] != "_":
                yield from described(f"{module.__name__}.{name}", getattr(module, name))
    for name in _NAMES:
        yield from described(f"sgdlm{name}", resolve_name(f"sgdlm{name}"))


def described(name, value):
    """The entries of a function or a constant, or of a class and its members."""
    if not inspect.isclass(value):
        yield name, *_signature(value)
        return
    ours = [base for base in value.__mro__ if base.__module__.startswith(("sgdlm", "tests"))]
    offers, demands = _signature(value)
    if issubclass(value, Exception):
        offers += [f"is a {base.__name__}" for base in value.__mro__]
    yield name, offers, demands
    for member in {each for base in ours for each in _members(base) if each[0] != "_"}:
        method = getattr(value, member, None)
        is_method = inspect.isfunction(method) or inspect.ismethod(method)
        yield f"{name}.{member}", *(_signature(method) if is_method else ([], []))


def _members(cls):
    yield from vars(cls).keys() - {"model_config", "model_post_init"}
    yield from inspect.get_annotations(cls)
    if code := getattr(vars(cls).get("__init__"), "__code__", None):
        with suppress(OSError):
            assigned = re.findall(r"^\s*(self\.[\w., ]+)[:=]", inspect.getsource(code), re.M)
            yield from re.findall(r"self\.(\w+)", " ".join(assigned))


def _signature(value):
    try:
        parameters = [*inspect.signature(value).parameters.values()]
    except (TypeError, ValueError):
        return [], []
    # Users cannot build what takes private parts.
    if any(each.name[0] == "_" for each in parameters):
        return [], []
    offers, demands = [], []
    for place, each in enumerate(parameters):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            offers.append(each.kind.description)
            continue
        offers.append(each.name)
        if each.kind is not each.KEYWORD_ONLY:
            offers.append(f"{each.name} in place {place}")
        if each.default is each.empty:
            demands.append(each.name)
        # A new model's settings are those of the latest version.
        elif each.name == "version" and each.default == LATEST:
            # It stands for the latest version, whichever that is.
            offers += [f"version = {number}" for number in range(FIRST, LATEST + 1)]
        elif isinstance(each.default, _LITERALS) and value is not sgdlm.Settings:
            offers.append(f"{each.name} = {each.default!r}")
    return offers, demands


def _routes(document):
    def fields(schema, path, within=()):
        """The path and schema of each field, however deep."""
        if (reference := schema.get("$ref")) in within:
            return
        if reference:
            target = document["components"]["schemas"][reference.rpartition("/")[2]]
            yield from fields(target, path, (*within, reference))
            return
        yield path, schema
        for choice in (*schema.get("anyOf", []), *schema.get("oneOf", [])):
            yield from fields(choice, path, within)
        inner = {"*": schema.get("items") or schema.get("additionalProperties")}
        for name, each in (inner | schema.get("properties", {})).items():
            if isinstance(each, dict):
                yield from fields(each, f"{path}.{name}", within)

    for route, methods in document["paths"].items():
        for method, operation in methods.items():
            inputs = {f"{p['in']} {p['name']}": p for p in operation.get("parameters", [])}
            body = operation.get("requestBody", {})
            inputs |= {kind: body | each for kind, each in body.get("content", {}).items()}
            offers, demands = [], [name for name, each in inputs.items() if each.get("required")]
            for name, each in inputs.items():
                for path, schema in fields(each.get("schema", {}), name):
                    offers += [path, *_accepted(path, schema)]
                    demands += [f"{path}.{field}" for field in schema.get("required", [])]
            for status, answer in operation["responses"].items():
                for kind, each in answer.get("content", {}).items():
                    found = fields(each.get("schema", {}), f"answer {status} {kind}")
                    offers += [path for path, _ in found]
            yield f"{method.upper()} {route}", offers, demands


def _generated_names(document):
    """What a client that was generated from the description calls its classes and methods."""
    yield "schemas", document["components"]["schemas"], []
    for route, methods in document["paths"].items():
        for method, operation in methods.items():
            yield f"{method.upper()} {route}", [operation["operationId"]], []


def _accepted(path, schema):
    if "type" in schema:
        yield f"{path}: {schema['type']}"
    if schema.get("default") is not None:
        yield f"{path} = {schema['default']!r}"
    for choice in schema.get("enum", [schema["const"]] if "const" in schema else []):
        yield f"{path} of {choice!r}"


def _commands(command, name):
    offers, demands = [], []
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for each in command.params:
        flags = [*each.opts, *each.secondary_opts]
        if each in arguments:
            flags = [f"argument {arguments.index(each)}"]
        choices = getattr(each.type_descriptor.annotation, "__members__", {}).values()
        offers += [*flags, *(f"{flags[0]} of {one.value}" for one in choices)]
        if each.default is not None and isinstance(each.default, _LITERALS):
            offers.append(f"{flags[0]} = {each.default}")
        if each.envvar:
            offers.append(f"{flags[0]} from {each.envvar}")
        if each.required:
            demands.append(flags[0])
    yield name, offers, demands
    for word, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{name} {word}")


def _settings():
    for name, schema in Config.model_json_schema()["properties"].items():
        variable = f"{Config.model_config['env_prefix']}{name}".upper()
        yield variable, [*_accepted("value", schema)], []
    for name in sgdlm.model.PRESETS:
        yield f"preset {name}", [*sgdlm.preset(name).model_dump()], []
