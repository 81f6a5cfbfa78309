"""Every name in the Python reference says what it is, and what its parameters mean."""

import inspect
import pkgutil
import re
from dataclasses import dataclass, fields, is_dataclass

import pytest

import sgdlm
from tests.support.checkout import ROOT

REFERENCE = (ROOT / "docs/reference/python.md").read_text()
PUBLIC = [f"sgdlm.{name}" for name in sgdlm.__all__]
PUBLIC += re.findall(r"^::: (sgdlm\.\S+)", REFERENCE, re.MULTILINE)


def is_ours(thing):
    return thing.__module__.startswith(("sgdlm.", __name__))


def methods(cls):
    """The functions behind the methods and properties that it has from sgdlm's own classes."""
    found = {}
    for base in filter(is_ours, reversed(cls.__mro__)):
        for name, member in vars(base).items():
            for wrapped in "fget", "func", "__func__":
                member = getattr(member, wrapped, member)
            if inspect.isfunction(member) and is_ours(member):
                found[name] = member
    return found


def parameters(thing):
    if is_dataclass(thing):
        # A field may have a docstring of its own, which only the source shows.
        source = "".join(map(inspect.getsource, filter(is_ours, thing.__mro__)))
        described = re.findall(r'^ +(\w+): .*\n +"""', source, re.MULTILINE)
        return [field.name for field in fields(thing) if field.name not in described]
    function = methods(thing).get("__init__") if inspect.isclass(thing) else thing
    names = list(inspect.signature(function).parameters) if function else []
    # The client makes what takes a connection. Users do not.
    return [] if "connection" in names else [name for name in names if name not in ("self", "cls")]


def faults(name, thing):
    text = thing.__doc__ or ""
    # A dataclass or a named tuple with no docstring is given its signature as one.
    if not text or text.startswith(f"{thing.__name__}("):
        yield f"{name} has no docstring"
    for parameter in parameters(thing):
        if not re.search(rf"`{parameter}`|^ +\**{parameter}:", text, re.M) and parameter[0] != "_":
            yield f"{name} does not explain `{parameter}`"
    for member, function in methods(thing).items() if inspect.isclass(thing) else ():
        if not member.startswith("_"):
            yield from faults(f"{name}.{member}", function)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_explained_with_its_parameters(name):
    assert list(faults(name, pkgutil.resolve_name(name))) == []


@dataclass
class Base:
    height: float
    """In metres."""
    weight: float

    @property
    def size(self): ...


class Careless(Base):
    @classmethod
    def over(cls, days, level, scale):
        """Times `scale`.

        Args:
            level: The confidence.
        """


def test_what_is_left_unexplained_is_found():
    assert list(faults("Careless", Careless)) == [
        "Careless has no docstring",
        "Careless does not explain `weight`",
        "Careless.size has no docstring",
        "Careless.over does not explain `days`",
    ]
