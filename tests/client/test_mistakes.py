"""Putting mistakes right from the command line and the client."""

import io
import json

import pytest

from sgdlm.cli import mistakes, previews
from sgdlm.client import ConflictError, NotFoundError


@pytest.fixture
def prices(prices):
    return prices[:40].round(2)


@pytest.fixture
def answer(monkeypatch):
    """Sit at a terminal, and type this at the next question."""
    for module in previews, mistakes:
        monkeypatch.setattr(module, "can_ask", lambda: True)
    return lambda text: monkeypatch.setattr("sys.stdin", io.StringIO(f"{text}\n"))


def test_a_price_is_corrected_listed_and_undone(command, model, name, prices, answer):
    day, stored = prices.index[20].date(), prices["S001"].iloc[20]
    preview = command("correct", name, day, "S001=68.73", "--dry-run")
    assert f"Replaced {stored:g} with 68.73 for S001 on {day}." in preview.out
    answer("n")
    assert command("correct", name, day, "S001=68.73").status == 1
    assert model.closes(day)["S001"] == stored
    answer("y")
    done = command("correct", name, day, "S001=68.73", "S002=missing")
    assert f"sgdlm undo {name} 3" in done.err
    assert model.closes(day).dropna().to_dict() == {**prices.iloc[20].drop("S002"), "S001": 68.73}
    assert command("undo", name, 3, "--yes").status == 0
    assert model.closes(day).to_dict() == prices.iloc[20].to_dict()
    assert "(Undone.) Replaced 2 prices of S001 and S002" in command("activity", name).out
    assert "Cannot take 'S001=68,73'" in command("correct", name, day, "S001=68,73").err


def test_the_client_names_the_write_that_depends_on_an_undo(model, prices):
    day = prices.index[20]
    assert model.correct_prices(day, {"S001": 60}, dry_run=True)["status"] == "previewed"
    first, second = (model.correct_prices(day, {"S001": price}) for price in (60, 61))
    with pytest.raises(ConflictError) as refusal:
        model.undo(first["activity"])
    assert refusal.value.entry == second["activity"] == model.activity(1)[0]["id"]


def test_days_are_withdrawn_a_series_removed_and_the_model_deleted(command, model, name, prices):
    first, last = prices.index[[25, 29]].date
    receipt = json.loads(command("withdraw", name, first, last, "--json").out)
    assert (receipt["changes"]["days_withdrawn"], model.status()["closes"]) == (5, 25)
    assert command("remove", name, "S003").status == 0
    assert model.status()["removed"] == ["S003"]
    assert "--yes" in command("delete", name).err
    assert command("delete", name, "--yes").status == 0
    with pytest.raises(NotFoundError):
        model.status()


def test_a_refused_push_adds_no_symbol_and_no_fact(command, model, name, prices, tmp_path):
    newer = prices.assign(NEW=prices["S001"][::-1].to_numpy())
    newer.iloc[5, 1] += 1
    newer.to_csv(file := tmp_path / "closes.csv")
    (facts := tmp_path / "facts.csv").write_text("symbol,sector\nS001,Banks\nNEW,Energy\n")
    push, before = ("push", name, file, "--new-symbols", "add", "--series", facts), model.status()
    assert "--conflicts replace" in command(*push).err
    assert "Added the series NEW." in command(*push, "--conflicts", "keep", "--dry-run").out
    assert model.status() == before

    # An old difference is kept, so that it never stops a scheduled job.
    routine = command(*push, "--correct")
    assert (routine.status, "Kept 1 stored price of S001" in routine.err) == (0, True)
    assert model.status()["series"]["NEW"]["tags"] == {"sector": "Energy"}
    assert f"corrected {prices.index[5].date()}" in command(*push, "--conflicts", "replace").out
    assert "would be done" in command("push", "absent", file, "--dry-run").out
    assert command("status", "absent").status == 1


def test_only_a_file_that_restates_a_record_is_asked_about(
    command, model, name, prices, tmp_path, answer
):
    (ours := tmp_path / "ours.csv").write_text("Symbol,Quantity\nS001,100\n")
    (theirs := tmp_path / "theirs.csv").write_text("Symbol,Quantity\nS002,5\nS003,9\n")
    early, later = prices.index[[3, 10]].date
    answer("n")
    assert command("book", "hold", name, "main", ours, "--date", early).status == 0
    declined = command("book", "hold", name, "main", theirs, "--date", later)
    assert declined.status == 1
    assert "same account" in declined.err
    assert "restated on 20 days" in declined.err
    command("book", "hold", name, "main", theirs, "--date", later, "--yes")
    lines = command("book", "statements", name, "main").out.splitlines()[2:]
    assert [line.split()[:2] for line in lines] == [[str(later), "2"], [str(early), "1"]]
    answer("y")
    assert command("book", "delete", name, "main", "--date", later).status == 0
    assert [each["date"] for each in model.book("main").statements()] == [str(early)]
