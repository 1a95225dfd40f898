"""Tables that all studies write to."""

from data_contracts.base import Contract, column


class StudyRow(Contract):
    """A row that belongs to one study."""

    study: str = column("The study, such as pb, goods or review.", str_length={"min_value": 1})


class IngestProblems(StudyRow):
    """What was wrong with the input files at the last ingest."""

    file: str = column("The file, named from its source's folder or archive down.")
    line: int = column("The line, where the problem has one.", nullable=True, ge=1)
    severity: str = column("An error sets the file aside, and a warning does not.", isin=["warning", "error"])
    message: str = column("The cause.")

    class Config:
        name = "ingest_problems"


class Findings(StudyRow):
    """Each finding of the paper beside what the tables show."""

    dataset: str = column("The data set, or for elections the selection.")
    position: int = column("The finding's place within its data set.", ge=0)
    finding: str = column("The paper's claim.")
    test: str = column("What must be true of the tables for the claim to hold.")
    measured: str = column("The figures that the test was applied to.")
    verdict: str = column(
        "holds, does not hold, no data, or unsettled where the bounds allow both answers.",
        isin=["holds", "does not hold", "unsettled", "no data"],
    )
    generated: bool = column("Whether the data is generated.")
    within_chance: bool = column(
        "For a claim that compares rules on elections: whether a 95% interval leaves the opposite verdict open.",
        nullable=True,
    )

    class Config:
        name = "findings"
        unique = ("study", "dataset", "position")


CONTRACTS = (IngestProblems, Findings)
