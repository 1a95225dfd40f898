"""The step after the harm, in which a study measures groups of instances together."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from harm_pipeline.messages.formats import Row
from harm_pipeline.running.searches import Results, Subject, attempt, compute_parts
from harm_pipeline.running.study import Joint
from harm_pipeline.warehouse.writer import Frames


@dataclass(frozen=True)
class JointResult:
    """The rows of all groups, and the names of those that were computed just now or could not be."""

    frames: Frames
    computed: set[str]
    failed: set[str]


def measure_jointly(joint: Joint[Any], subjects: Sequence[Subject], results: Results) -> JointResult:
    """Compute what the store lacks for some groups. One that fails keeps the rows that its other parts allow."""
    computed = compute_parts(joint.title.capitalize(), subjects, results)
    listed: dict[Any, list[Row]] = {contract: [] for contract in joint.tables}
    failed = set()
    for subject in subjects:
        found = attempt(subject, results)
        if found.missing:
            failed.add(subject.name)
        for rows in found.rows:
            for contract, part in rows.items():
                listed[contract] += part if isinstance(part, list) else part.to_dicts()
    return JointResult({contract: contract.frame(rows) for contract, rows in listed.items()}, computed, failed)
