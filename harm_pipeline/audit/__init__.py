"""Auditing one decision from a file, without a home and without Dagster.

Importing a domain takes as long as a small audit, so each is imported only once the file is known to need it.
"""

from collections.abc import Callable
from pathlib import Path

from harm_pipeline.audit.answer import Audit
from harm_pipeline.audit.request import Request
from harm_pipeline.computing.kernels import interpreted_first
from harm_pipeline.messages.errors import HarmError, InputError
from harm_pipeline.reading.hints import Hints
from harm_pipeline.reading.pabulib import is_pabulib
from harm_pipeline.reading.preflib import ORDERS, preflib_type
from harm_pipeline.reading.tables import read_heads


def audit_election(request: Request) -> Audit:
    """Audit an election."""
    from harm_pipeline.audit import election

    return election.audit_election(request)


def audit_goods(request: Request) -> Audit:
    """Audit an allocation of goods."""
    from harm_pipeline.audit import goods

    return goods.audit_goods(request)


def audit_conference(request: Request) -> Audit:
    """Audit a conference's assignment."""
    from harm_pipeline.audit import conference

    return conference.audit_conference(request)


def audit_outcomes(request: Request) -> Audit:
    """Audit a table of outcomes."""
    from harm_pipeline.audit import outcomes

    return outcomes.audit_outcomes(request)


_ONLY_FOR_CONFERENCES = (
    "reviews",
    "max_load",
    "min_load",
    "scores",
    "conflicts",
    "loads",
    "scored_only",
    "bid",
    "floor",
    "unscored",
    "max_changes",
)
KINDS: dict[str, tuple[Callable[[Request], Audit], tuple[str, ...]]] = {
    "election": (
        audit_election,
        (
            "utility",
            "min_group_pct",
            "constraints",
            "exclusive",
            "budget",
            "seats",
            "projects",
            "epsilon",
            "bar",
            "others",
            "corrections",
        ),
    ),
    "goods": (audit_goods, ("instance", "transpose")),
    "conference": (audit_conference, (*_ONLY_FOR_CONFERENCES, "transpose", "subtract_least")),
    "outcomes": (audit_outcomes, ("min_group_pct", "subtract_least")),
}
"""Each kind of file, with the options that only some kinds take."""


def kind_of(path: Path, hints: Hints | None = None) -> str:
    """What a file holds, where its name or its header says so."""
    if path.is_file() and is_pabulib(path):
        return "election"
    if path.is_file() and preflib_type(path) in ORDERS:
        cause = "is a PrefLib file of rankings; as ballots, it needs --projects and --budget."
        raise InputError(path, None, cause)
    from harm_pipeline.goods.reading import holds_goods

    if holds_goods(path):
        return "goods"
    from harm_pipeline.review.reading import is_conference

    if path.is_dir() or is_conference(path, hints):
        return "conference"
    if any(head.named({"outcome": ()}) for head in read_heads(path)):
        return "outcomes"
    kinds = "--kind goods, --kind outcomes or --kind conference, or for ballots --projects and --budget"
    raise InputError(path, None, f"does not say what it holds; add {kinds}.")


def checked_kind(request: Request, kind: str | None) -> str:
    """What a request is about, once its options are seen to apply to that."""
    if not request.path.exists():
        raise InputError(request.path, None, "does not exist.")
    if request.rule and request.outcome is not None:
        raise HarmError("Give --rule or --outcome, not both.")
    kind = kind or (
        "election" if request.projects or request.budget or request.seats else kind_of(request.path, request.hints)
    )
    _, own = KINDS[kind]
    for option in sorted({option for _, options in KINDS.values() for option in options} - set(own)):
        if getattr(request, option) is not None:
            flag = "with" if option == "others" else option.replace("_", "-")
            raise HarmError(f"--{flag} does not apply to --kind {kind}.")
    return kind


def audit(request: Request, kind: str | None = None) -> Audit:
    """Judge the user's outcome, one rule's, or those of all rules."""
    kind = checked_kind(request, kind)
    run, _ = KINDS[kind]
    # A conference's files can take long to read, and few conferences are small.
    return run(request) if kind == "conference" else interpreted_first(lambda: run(request))


__all__ = ["Audit", "Request", "audit"]
