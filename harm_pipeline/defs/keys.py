"""The names of a study's assets, partitions and jobs."""

from dataclasses import dataclass

import dagster as dg

from harm_pipeline.running.study import AnyStudy

MIRROR = "pabulib_mirror"
REPORT = "report"
MIRRORED_STUDY = "pb"


@dataclass(frozen=True)
class Keys:
    """One study's assets, in the order in which data flows through them."""

    ingest: str
    plan: str
    outcomes: str
    harm: str
    summary: str
    charts: str
    partitions: dg.DynamicPartitionsDefinition
    ingest_job: str
    measure_job: str

    @classmethod
    def of(cls, study: AnyStudy) -> "Keys":
        """Those of a study."""
        return cls(
            ingest=study.assets.ingest.table(),
            plan=f"{study.name}_plan",
            outcomes=study.assets.outcomes.table(),
            harm=study.assets.harm.table(),
            summary=study.assets.summary.table(),
            charts=f"{study.name}_charts",
            partitions=dg.DynamicPartitionsDefinition(name=f"{study.name}_instances"),
            ingest_job=f"{study.name}_ingest",
            measure_job=f"{study.name}_measure",
        )
