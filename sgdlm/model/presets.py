"""Named settings: the paper's fifteen models, and the default."""

from typing import Any

from pydantic import ValidationError

from sgdlm.errors import InputError
from sgdlm.model.settings import Settings
from sgdlm.versions import LATEST, released

_DISCOUNTS = dict(enumerate((0.995, 0.996, 0.997, 0.998, 0.999), 1))

_CHOICES: dict[str, dict[str, Any]] = {
    "default": {
        "volatility_discount": 0.98,
        "level_discount": 0.9995,
        "parent_discount": 0.997,
        "warm_up_days": 20,
        "candidates_by": "correlation",
        "benchmark_is_parent": True,
        "priors": "relative",
        "prior_level_variance": 2.5e-4,
        "prior_parent_variance": 0.002,
        "outlier_dof": 8,
        "covariance": "blended",
        "tails": "learned",
        "tail_dof": 6.5,
    },
    **{f"M{n}": {"parent_discount": discount} for n, discount in _DISCOUNTS.items()},
    **{
        f"MA{n}": {"parent_discount": discount, "predictors": "level-and-errors"}
        for n, discount in _DISCOUNTS.items()
    },
    **{f"W{n}": {"family": "wdlm", "level_discount": value} for n, value in _DISCOUNTS.items()},
}

PRESETS = tuple(_CHOICES)


def preset(name: str = "default", /, **overrides: Any) -> Settings:
    """The settings of a named model, with any of them changed.

    Args:
        name: `default`, or one of the paper's `M1` to `M5`, `MA1` to `MA5` and `W1` to `W5`.
        **overrides: Fields of `Settings`. `version=1` gives the model as it was first released.
    """
    if name not in _CHOICES:
        raise InputError(f"There is no preset {name!r}. Choose one of {', '.join(PRESETS)}.")
    try:
        version = Settings(version=overrides.get("version", LATEST)).version
        frozen = released("sgdlm.model", version, name) if name == "default" else None
        # Whoever states Student-t tails, or a covariance that has no others, means to have them.
        if "tail_dof" in overrides or overrides.get("covariance") == "graph":
            overrides = {"tails": "student"} | overrides
        return Settings(**({"version": version} | (frozen or _CHOICES[name]) | overrides))
    except ValidationError as error:
        raise InputError("; ".join(map(_explain, error.errors())) + ".") from None


def _explain(fault: Any) -> str:
    name = ".".join(map(str, fault["loc"]))
    if fault["type"] == "extra_forbidden":
        return f"There is no setting {name!r}"
    if not name:
        return str(fault["msg"]).removeprefix("Value error, ")
    return f"The setting {name} is {fault['input']!r}: {fault['msg'].lower()}"
