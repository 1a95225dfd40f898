"""Tables that all studies write to."""

from data_contracts.base import Contract, column


class StudyRow(Contract):
    """A row that belongs to one study."""

    study: str = column("The study, such as pb, goods or review.", str_length={"min_value": 1})


class IngestProblems(StudyRow, table="ingest_problems"):
    """The errors and warnings found in the input files at the last ingest."""

    file: str = column("The path of the file, starting at the folder or archive of its source.")
    line: int = column("The line number; null if the problem does not concern one line.", nullable=True, ge=1)
    severity: str = column(
        "error if the file was rejected, or warning if it was still used.", isin=["warning", "error"]
    )
    message: str = column("A description of the problem.")


class Findings(StudyRow, table="findings", key=("study", "dataset", "position")):
    """Each finding of the paper, tested on the data in the warehouse."""

    dataset: str = column("The data set or, for elections, the selection.")
    position: int = column("The position of the finding within its data set, from 0.", ge=0)
    finding: str = column("The paper's claim.")
    test: str = column("The condition that the data must meet for the claim to hold.")
    measured: str = column("The figures that the test was applied to.")
    verdict: str = column(
        "The result of the test: holds, does not hold, no data, unsettled if the bounds allow both answers, or within "
        "chance if rules are compared and the sign-flip test does not tell them apart.",
        isin=["holds", "does not hold", "within chance", "unsettled", "no data"],
    )
    generated: bool = column("Whether the data is synthetic.")
    within_chance: bool = column(
        "For a claim that compares rules on elections, whether the verdict is within chance.",
        nullable=True,
    )
