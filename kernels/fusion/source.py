"""A function's statements, from the file that it was loaded from."""

import ast
import linecache
import time
from functools import cache
from pathlib import Path
from types import CodeType

from sgdlm.kernels.fusion.assembly import UnsupportedError

LOADED = time.time()


@cache
def statements_of(function: CodeType) -> list[ast.stmt]:
    """Only its own lines are parsed, since whole modules would take longer than all the rest."""
    # After an upgrade under a running process, the file is no longer what the process runs.
    # One time alone would mislead: a new link moves the first, and a wrong clock the second.
    facts = Path(function.co_filename).stat()
    if min(facts.st_ctime, facts.st_mtime) > LOADED:
        raise UnsupportedError(f"{function.co_filename} has changed. Restart this process.")
    lines, first = linecache.getlines(function.co_filename), function.co_firstlineno
    indent = lines[first - 1][: -len(lines[first - 1].lstrip())]
    last = max(end or first for _, end, *_ in function.co_positions())
    while last < len(lines) and lines[last].startswith((indent + " ", "\n")):
        last += 1
    opening = "\n" * (first - 2) + "if True:\n" if indent else "\n" * (first - 1)
    node = ast.parse(opening + "".join(lines[first - 1 : last])).body[0]
    node = node.body[0] if isinstance(node, ast.If) else node
    if not isinstance(node, ast.FunctionDef) or node.name != function.co_name:
        raise UnsupportedError(f"The source of {function.co_name} cannot be found.")
    return node.body
