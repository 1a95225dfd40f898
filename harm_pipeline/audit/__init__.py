"""Auditing one decision from a file, without a home and without Dagster."""

from collections.abc import Callable
from pathlib import Path

from harm_pipeline.audit.answer import Audit, Request
from harm_pipeline.audit.conference import audit_conference
from harm_pipeline.audit.election import audit_election, is_pabulib
from harm_pipeline.audit.goods import audit_goods
from harm_pipeline.audit.outcomes import audit_outcomes
from harm_pipeline.errors import HarmError, InputError
from harm_pipeline.goods.tables import is_long
from harm_pipeline.reading.tables import read_head
from harm_pipeline.review.readers import PAIR_COLUMNS

KINDS: dict[str, tuple[Callable[[Request], Audit], tuple[str, ...]]] = {
    "election": (
        audit_election,
        ("utility", "min_group_pct", "constraints", "exclusive", "budget", "projects", "epsilon"),
    ),
    "goods": (audit_goods, ("instance",)),
    "conference": (audit_conference, ("reviews", "max_load")),
    "outcomes": (audit_outcomes, ("min_group_pct", "subtract_least")),
}
"""Each kind of file, with the options that only some kinds take."""


def kind_of(path: Path) -> str:
    """What a file holds, where its name or its header says so."""
    if path.is_dir() or path.suffix.lower() in (".npz", ".npy", ".zip"):
        return "conference"
    if is_pabulib(path):
        return "election"
    head = read_head(path)
    if len(head.named(PAIR_COLUMNS)) == 2:
        return "conference"
    if is_long(head):
        return "goods"
    if head.named({"outcome": ()}):
        return "outcomes"
    kinds = "--kind goods, --kind outcomes or --kind conference, or for ballots --projects and --budget"
    raise InputError(path, None, f"does not say what it holds; add {kinds}.")


def audit(request: Request, kind: str | None = None) -> Audit:
    """Judge the user's outcome, one rule's, or those of all rules."""
    if not request.path.exists():
        raise InputError(request.path, None, "does not exist.")
    if request.rule and request.outcome is not None:
        raise HarmError("Give --rule or --outcome, not both.")
    kind = kind or ("election" if request.projects or request.budget else kind_of(request.path))
    run, own = KINDS[kind]
    for option in sorted({option for _, options in KINDS.values() for option in options} - set(own)):
        if getattr(request, option) is not None:
            raise HarmError(f"--{option.replace('_', '-')} does not apply to --kind {kind}.")
    return run(request)


__all__ = ["Audit", "Request", "audit"]
