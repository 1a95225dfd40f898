"""The names of a study's assets, partitions and jobs."""

from dataclasses import dataclass

import dagster as dg

from harm_pipeline.running.study import AnyStudy
from harm_pipeline.running.worker import code_hash

MIRROR = "pabulib_mirror"
REPORT = "report"
MIRRORED_STUDY = "pb"
RELEASE = code_hash()[:12]
"""The code version of what is quick to make again, so that any new code does."""


@dataclass(frozen=True)
class Keys:
    """One study's assets, in the order in which data flows through them."""

    ingest: str
    plan: str
    outcomes: str
    harm: str
    joint: str | None
    summarised: tuple[str, ...]
    """The assets without partitions that the summary reads beside the harm."""
    summary: str
    charts: str
    partitions: dg.DynamicPartitionsDefinition
    ingest_job: str
    measure_job: str
    derived: str | None = None

    @classmethod
    def of(cls, study: AnyStudy) -> "Keys":
        """The names that follow from a study's own name and from its tables."""
        ingest = study.assets.ingest.table()
        joint = study.joint.tables[0].table() if study.joint else None
        return cls(
            joint=joint,
            derived=study.derived.tables[0].table() if study.derived else None,
            ingest=ingest,
            summarised=(ingest, joint) if joint else (ingest,),
            plan=f"{study.name}_plan",
            outcomes=study.assets.outcomes.table(),
            harm=study.assets.harm.table(),
            summary=study.assets.summary.table(),
            charts=f"{study.name}_charts",
            partitions=dg.DynamicPartitionsDefinition(name=f"{study.name}_instances"),
            ingest_job=f"{study.name}_ingest",
            measure_job=f"{study.name}_measure",
        )
