"""Packages that the plain install leaves out."""

from importlib.util import find_spec

from sgdlm.errors import SgdlmError

_EXTRAS = {"dask": ("distributed", "Dask"), "report": ("matplotlib", "Matplotlib")}


def require(*extras: str) -> None:
    """Say how to install what is missing, before any long work starts."""
    if missing := [extra for extra in extras if find_spec(_EXTRAS[extra][0]) is None]:
        names = " and ".join(_EXTRAS[extra][1] for extra in missing)
        raise SgdlmError(
            f"This needs {names}. In the sgdlm folder, run: pip install '.[{','.join(missing)}]'"
        )
