"""Gives a file's options, bonds and currency forwards their terms, or says why they have none."""

from dataclasses import replace

from sgdlm.files.statements.bond_terms import BondReader
from sgdlm.files.statements.due_dates import UNCLEAR, DueDates
from sgdlm.files.statements.exotics import other_derivative
from sgdlm.files.statements.forward_terms import forwards_of
from sgdlm.files.statements.lot import Lot
from sgdlm.files.statements.option_terms import OptionReader
from sgdlm.files.statements.remarks import Remarks
from sgdlm.files.statements.statement import Holding
from sgdlm.files.tables.vocabulary import is_ticker

_KINDS = ("option", "bond", "other")


def with_terms(
    holdings: list[Holding], lines: list[Lot], dates: DueDates, base: str | None, remarks: Remarks
) -> tuple[list[Holding], list[Lot]]:
    """And the line of each. The two legs of a forward become one holding."""
    rows = {line: each for each, line in zip(holdings, lines, strict=True) if line.kind in _KINDS}
    if not rows:
        return holdings, lines
    found = forwards_of({line: each for line, each in rows.items() if line.forward}, dates, base)
    for kind, kind_of_reader in (("option", OptionReader), ("bond", BondReader)):
        own = [line for line in rows if line.kind == kind]
        reader = kind_of_reader(own, dates)
        found |= {line: reader.read(rows[line], line) for line in own}
    for line in rows.keys() - found.keys():
        # Under a share's ticker, what matters is that it is not that share.
        reason = None if is_ticker(line.name) and line.name.isalpha() else other_derivative(line)
        found[line] = replace(rows[line], reason=reason)
    kept = [(found.get(line, each), line) for each, line in zip(holdings, lines, strict=True)]
    for each, line in kept:
        if each and line in rows:
            _remark(each, remarks)
    return [each for each, _ in kept if each], [line for each, line in kept if each]


def _remark(each: Holding, remarks: Remarks) -> None:
    if each.option or each.bond or each.forward:
        remarks.note("Read the terms of {names}.", each.name)
    elif each.duration is not None:
        remarks.note("Took {names} by the stated duration alone.", each.name)
    elif each.reason and each.reason.endswith(UNCLEAR):
        remarks.note(f"The date of {{names}} {UNCLEAR}. Give date_order.", each.name)
