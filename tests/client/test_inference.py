"""What `sgdlm push` makes of a symbol's exchange."""

import pytest


@pytest.fixture
def push(command, name, prices, tmp_path):
    def run(symbols, days, *flags):
        prices[:days].set_axis(symbols, axis=1).to_csv(path := tmp_path / "closes.csv")
        return command("push", name, path, "--currency", "USD", *flags)

    return run


def test_only_a_new_series_gets_its_currency_unasked(push, client, name, tmp_path):
    first = push(["KO", "VOD.L", "GBP=X", "OLD"], 3)
    model = client.model(name)
    assert "GBp for VOD.L" in first.err
    assert model.status()["series"]["VOD.L"]["currency"] == "GBp"

    model.change_symbols(rename={"OLD": "BP.L"})
    symbols = ["KO", "VOD.L", "GBP=X", "BP.L"]
    assert "have closes already" in push(symbols, 4).err
    assert "BP.L" not in model.status()["series"]

    (table := tmp_path / "facts.csv").write_text("symbol,currency\nBP.L,GBP\n")
    assert "have closes already" not in push(symbols, 5, "--series", table).err
    assert model.status()["series"]["BP.L"] == {"currency": "GBP"}
