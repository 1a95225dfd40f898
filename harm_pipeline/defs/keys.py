"""The names of a study's assets, partitions and jobs."""

from dataclasses import dataclass
from typing import Any

import dagster as dg

from harm_pipeline.running.study import Study

MIRROR, REPORT = "pabulib_mirror", "report"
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
    def of(cls, study: Study[Any]) -> "Keys":
        """Those of a study."""
        name, (ingest, outcomes, harm, summary) = study.name, (contract.table() for contract in study.assets)
        partitions = dg.DynamicPartitionsDefinition(name=f"{name}_instances")
        return cls(
            ingest,
            f"{name}_plan",
            outcomes,
            harm,
            summary,
            f"{name}_charts",
            partitions,
            f"{name}_ingest",
            f"{name}_measure",
        )
