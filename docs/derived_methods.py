"""Lets the Python reference show the client's methods that are made when it is imported."""

import inspect

import griffe

_STYLE = dict.fromkeys(
    ["returns_multiple_items", "returns_named_value", "warn_missing_types"], False
)


class DerivedMethods(griffe.Extension):
    def on_attribute_instance(self, *, attr: griffe.Attribute, **_: object) -> None:
        if not attr.path.startswith("sgdlm.client.") or not attr.parent.is_class:
            return
        method = getattr(griffe.dynamic_import(attr.parent.path), attr.name, None)
        if inspect.isfunction(method):
            attr.parent.set_member(attr.name, _function(attr, method))


def _function(attr: griffe.Attribute, method: object) -> griffe.Function:
    signature = inspect.signature(method)
    parameters = (
        griffe.Parameter(
            each.name,
            kind=griffe.ParameterKind[each.kind.name.lower()],
            default=None if each.default is each.empty else repr(each.default),
        )
        for each in signature.parameters.values()
    )
    return griffe.Function(
        attr.name,
        parameters=griffe.Parameters(*parameters),
        returns=getattr(signature.return_annotation, "__name__", signature.return_annotation),
        docstring=griffe.Docstring(inspect.getdoc(method), parser="google", parser_options=_STYLE),
        lineno=attr.lineno,
    )
