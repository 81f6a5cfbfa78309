"""Translating a function's statements. Whatever does not vary is worked out on the way."""

import ast
import builtins
import inspect
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sgdlm.kernels.fusion.assembly import (
    BOOL,
    Register,
    UnsupportedError,
    calculate,
    code,
    plus,
)
from sgdlm.kernels.fusion.boundary import Opaque
from sgdlm.kernels.fusion.calls import Counting, Meanings, varies
from sgdlm.kernels.fusion.indexing import subscript
from sgdlm.kernels.fusion.library import update
from sgdlm.kernels.fusion.merging import Carried, Unusable, merged
from sgdlm.kernels.fusion.source import statements_of
from sgdlm.kernels.fusion.tensors import Strided, Tensor, assign, stored

_OPERATORS: dict[type, tuple[str, np.ufunc]] = {
    ast.Add: ("add", np.add),
    ast.Sub: ("sub", np.subtract),
    ast.Mult: ("mul", np.multiply),
    ast.Div: ("truediv", np.divide),
    ast.FloorDiv: ("floordiv", np.floor_divide),
    ast.Mod: ("mod", np.remainder),
    ast.Pow: ("pow", np.power),
    ast.MatMult: ("matmul", np.matmul),
    ast.BitAnd: ("and_", np.bitwise_and),
    ast.BitOr: ("or_", np.bitwise_or),
    ast.BitXor: ("xor", np.bitwise_xor),
    ast.USub: ("neg", np.negative),
    ast.Invert: ("invert", np.invert),
    ast.Eq: ("eq", np.equal),
    ast.NotEq: ("ne", np.not_equal),
    ast.Lt: ("lt", np.less),
    ast.LtE: ("le", np.less_equal),
    ast.Gt: ("gt", np.greater),
    ast.GtE: ("ge", np.greater_equal),
}
_MOST_UNROLLED = 4


def _leaves(statement: ast.stmt) -> bool:
    """Whether it may return, or end a loop's turn."""
    inner = [*statement.body, *statement.orelse] if isinstance(statement, ast.If) else []
    return isinstance(statement, ast.Return | ast.Continue | ast.Break) or any(map(_leaves, inner))


def _breaks(statement: ast.stmt) -> bool:
    inner = [*statement.body, *statement.orelse] if isinstance(statement, ast.If) else []
    return isinstance(statement, ast.Break) or any(map(_breaks, inner))


@dataclass
class _Frame:
    names: dict[str, Any]
    outer: dict[str, Any]


class Translator:
    def __init__(self, package: str) -> None:
        self.meanings = Meanings(package, self.inline)
        self._frame = _Frame({}, {})
        self._going: list[Register] = []  # a slot for each loop that may break

    def inline(self, function: Any, values: list[Any], named: dict[str, Any]) -> Any:
        bound = inspect.signature(function).bind(*values, **named)
        bound.apply_defaults()
        names = dict.fromkeys(function.__code__.co_varnames, Unusable)
        names |= {name: stored(value) for name, value in bound.arguments.items()}
        cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
        outer = {name: cell.cell_contents for name, cell in cells}
        caller, self._frame = (
            self._frame,
            _Frame(names, function.__globals__ | outer if outer else function.__globals__),
        )
        found = self._block(statements_of(function.__code__))
        self._frame = caller
        return found

    def _block(self, statements: Sequence[ast.stmt]) -> Any:
        """What follows an `if` that may return is translated inside its branches."""
        for place, statement in enumerate(statements):
            try:
                match statement:
                    case ast.Return(value):
                        return value and self._value(value)
                    case ast.Continue():
                        return None
                    case ast.Break():
                        code.store(False, self._going[-1])
                        return None
                    case ast.If(test, then, otherwise):
                        rest = list(statements[place + 1 :]) if _leaves(statement) else []
                        found = self._either(
                            self._truth(test),
                            lambda: self._block(then + rest),  # noqa: B023
                            lambda: self._block(otherwise + rest),  # noqa: B023
                        )
                        if _leaves(statement):
                            return found
                    case _:
                        self._statement(statement)
            except Exception as error:
                error.add_note(f"In {self._frame.outer['__name__']}, line {statement.lineno}.")
                raise
        return None

    def _either(self, test: Any, then: Callable[[], Any], otherwise: Callable[[], Any]) -> Any:
        if not isinstance(test, Register):
            return then() if test else otherwise()
        frame, meanings = self._frame, self.meanings
        names, assigned, outcomes = frame.names, meanings.assigned, list[Any]()
        branches: tuple[list[str], list[str]] = [], []
        for lines, branch in zip(branches, (then, otherwise), strict=True):
            frame.names, meanings.assigned = dict(names), dict(assigned)
            with code.scope(lines):
                outcomes.append((stored(branch()), frame.names, meanings.assigned))
        (first, *ones), (second, *others) = outcomes
        meanings.assigned, after = assigned, list[str]()
        with code.scope(after):
            found = merged(first, second, branches)
            frame.names = {
                name: merged(ones[0].get(name, Unusable), others[0].get(name, Unusable), branches)
                for name in ones[0] | others[0]
            }
            fields = {}
            for key in ones[1] | others[1]:
                pair = (
                    each[key] if key in each else meanings.attribute(*key)
                    for each in (ones[1], others[1])
                )
                fields[key] = merged(next(pair), next(pair), branches)
        if found is Unusable or any(each is Unusable for each in fields.values()):
            raise UnsupportedError("The two branches give values of different kinds.")
        meanings.assigned = fields
        code.branches(test, *branches)
        code.lines += after
        return found

    def _statement(self, statement: ast.stmt) -> None:
        match statement:
            case ast.Assign(targets, value):
                found = self._value(value)
                in_place = len(targets) == 1 and isinstance(targets[0], ast.Subscript)
                for target in targets:
                    self._bind(target, found := found if in_place else stored(found))
            case ast.AnnAssign(target, _, value):
                if value:
                    self._bind(target, stored(self._value(value)))
            case ast.AugAssign(target, operator, value):
                (name, ufunc), old, change = (
                    _OPERATORS[type(operator)],
                    *self._values([target, value]),
                )
                if isinstance(old, Strided) and update(ufunc, old, change):
                    return
                new = self.meanings.operation(name, ufunc, old, change)
                if isinstance(old, Tensor) and not isinstance(target, ast.Subscript):
                    assign(old, new)
                else:
                    self._bind(target, new if isinstance(old, Tensor) else stored(new))
            case ast.For(target, source, body, []):
                self._loop(target, self._value(source), body)
            case ast.Assert(test):
                code.check(self._truth(test))
            case ast.Raise():
                code.check(False)
            case ast.Expr(value):
                self._value(value)
            case ast.Pass():
                pass
            case _:
                raise UnsupportedError(f"{type(statement).__name__} statements are not compiled.")

    def _bind(self, target: ast.expr, value: Any) -> None:
        match target:
            case ast.Name(name):
                self._frame.names[name] = value
            case ast.Attribute(owner, name):
                if not isinstance(record := self._value(owner), Opaque):
                    raise UnsupportedError("Only the fields of arguments can be set.")
                self.meanings.assigned[record, name] = value
            case ast.Subscript(owner, key):
                if not isinstance(array := self._value(owner), Tensor):
                    raise UnsupportedError("Only the entries of arrays can be set.")
                assign(subscript(array, self.meanings.key(self._value(key))), value)
            case ast.Tuple(targets) | ast.List(targets):
                starred = [at for at, each in enumerate(targets) if isinstance(each, ast.Starred)]
                parts = self.meanings.parts(value, None if starred else len(targets))
                for at in starred:
                    stop = len(parts) - (len(targets) - at - 1)
                    parts[at:stop] = [parts[at:stop]]
                for each, part in zip(targets, parts, strict=True):
                    self._bind(each.value if isinstance(each, ast.Starred) else each, part)

    def _loop(self, target: ast.expr, source: Any, body: list[ast.stmt]) -> None:
        nodes = [node for statement in body for node in ast.walk(statement)]
        if any(isinstance(node, ast.Return) for node in nodes):
            raise UnsupportedError("A loop cannot return.")
        breaks = any(map(_breaks, body))
        if (
            isinstance(source, range)
            and source.step == 1
            and (len(source) > _MOST_UNROLLED or breaks)
        ):
            source = Counting(source.start, source.stop)
        if not isinstance(source, Counting):
            if breaks:
                raise UnsupportedError("Only a loop over a range can break.")
            for part in self.meanings.parts(source):
                self._bind(target, stored(part))
                self._block(body)
            return
        frame, assigned = self._frame, dict(self.meanings.assigned)
        changed = {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
        changed -= {n.id for n in ast.walk(target) if isinstance(n, ast.Name)}
        before = dict(frame.names)
        carried = {n: Carried(v) for n, v in before.items() if n in changed and v is not Unusable}
        if breaks:
            self._going.append(code.slot(BOOL))
            code.store(True, self._going[-1])
        count = calculate(np.subtract, source.stop, source.start)
        with code.loop(count, going=self._going[-1] if breaks else None) as turn:
            frame.names |= {name: each.read() for name, each in carried.items()}
            self._bind(target, plus(source.start, turn))
            self._block(body)
            for name, each in carried.items():
                each.write(frame.names[name])
        if breaks:
            self._going.pop()
        if any(assigned.get(key) is not value for key, value in self.meanings.assigned.items()):
            raise UnsupportedError("A loop cannot set a field.")
        frame.names = {n: v if before.get(n) is v else Unusable for n, v in frame.names.items()}
        frame.names |= {name: each.read() for name, each in carried.items()}

    def _truth(self, node: ast.expr) -> Any:
        if isinstance(node, ast.BoolOp):
            return self._logic(node, self._truth)
        return self.meanings.truth(self._value(node))

    def _logic(self, node: ast.BoolOp, value_of: Callable[[ast.expr], Any]) -> Any:
        first, *rest = node.values
        found = value_of(first)
        if not rest:
            return found
        test, tail = self.meanings.truth(found), ast.BoolOp(node.op, rest)
        ways = (lambda: found), (lambda: self._logic(tail, value_of))
        return self._either(test, *(ways if isinstance(node.op, ast.Or) else ways[::-1]))

    def _values(self, nodes: Sequence[ast.expr]) -> Iterator[Any]:
        for node in nodes:
            if isinstance(node, ast.Starred):
                yield from self.meanings.parts(self._value(node.value))
            else:
                yield self._value(node)

    def _name(self, name: str) -> Any:
        names, outer = self._frame.names, self._frame.outer
        if name not in names:
            return self.meanings.known(outer[name] if name in outer else getattr(builtins, name))
        if names[name] is Unusable:
            raise UnsupportedError(f"The kind of {name} depends on the way that was taken.")
        return names[name]

    def _compared(self, operator: ast.cmpop, left: Any, right: Any) -> Any:
        if isinstance(operator, ast.Is | ast.IsNot):
            if varies(left) and varies(right):
                raise UnsupportedError("Arguments are not compared by identity.")
            return (left is right) == isinstance(operator, ast.Is)
        return self.meanings.operation(*_OPERATORS[type(operator)], left, right)

    def _value(self, node: ast.expr) -> Any:
        meanings, value_of = self.meanings, self._value
        match node:
            case ast.Name(name):
                return self._name(name)
            case ast.Attribute(owner, name):
                return meanings.attribute(value_of(owner), name)
            case ast.Constant(value):
                return value
            case ast.BinOp(left, operator, right):
                return meanings.operation(*_OPERATORS[type(operator)], *self._values([left, right]))
            case ast.Call(function, arguments, keywords):
                callee, values = value_of(function), list(self._values(arguments))
                return meanings.call(
                    callee, values, {str(k.arg): value_of(k.value) for k in keywords}
                )
            case ast.Subscript(owner, key):
                return meanings.item(value_of(owner), value_of(key))
            case ast.Tuple(parts):
                return tuple(self._values(parts))
            case ast.List(parts):
                return list(self._values(parts))
            case ast.Slice(start, stop, step):
                return slice(*(each and value_of(each) for each in (start, stop, step)))
            case ast.UnaryOp(ast.Not(), operand):
                return calculate(np.logical_not, self._truth(operand))
            case ast.UnaryOp(operator, operand):
                return meanings.operation(*_OPERATORS[type(operator)], value_of(operand))
            case ast.Compare(left, operators, others):
                sides = list(self._values([left, *others]))
                found, *more = map(self._compared, operators, sides, sides[1:])
                for each in more:
                    found = calculate(np.logical_and, found, each)
                return found
            case ast.BoolOp():
                return self._logic(node, value_of)
            case ast.IfExp(test, then, other):
                return self._either(
                    self._truth(test), lambda: value_of(then), lambda: value_of(other)
                )
            case ast.NamedExpr(target, value):
                self._bind(target, found := stored(value_of(value)))
                return found
            case ast.ListComp(part, [source]) | ast.GeneratorExp(part, [source]):
                names, made = dict(self._frame.names), []
                for each in meanings.parts(value_of(source.iter)):
                    self._bind(source.target, stored(each))
                    if all(map(self._truth, source.ifs)):
                        made.append(value_of(part))
                self._frame.names = names
                return made
        raise UnsupportedError(f"{type(node).__name__} expressions are not compiled.")
