"""Setting a model's alerts and reading their log, over HTTP."""

from typing import Any

from tests.support.remote import Remote


def watch(model: Remote, name: str, when: str, *notify: str, **rule: Any) -> Any:
    return model.send(
        "PUT", f"/alerts/{name}", {"when": when, "notify": notify or ["hook"], **rule}
    )


def logged(model: Remote, alert: str | None = None) -> list[dict[str, Any]]:
    """The oldest first."""
    entries = model.get("/alert-log", limit=10_000)["entries"][::-1]
    return [entry for entry in entries if alert in (None, entry["alert"])]


def told(model: Remote, alert: str | None = None) -> list[tuple[str, str]]:
    return [(entry["date"], entry["state"]) for entry in logged(model, alert)]


def crossings(values: dict[str, float], limit: float) -> list[tuple[str, str]]:
    """The days on which a figure changes sides, starting from below."""
    sides = [False, *(value > limit for value in values.values())]
    days = zip(values, sides, sides[1:], strict=False)
    return [(date, "firing" if now else "recovered") for date, was, now in days if now != was]
