"""Tables of the experiments that researchers define."""

from data_contracts.base import Contract, column
from data_contracts.comparisons import PairedTest, tally_column


class CellRow(Contract):
    """A row that belongs to one combination of an experiment's grid."""

    experiment: str = column("The experiment's name.")
    study: str = column("Its domain: pb, goods or review.", isin=["pb", "goods", "review"])
    parameters: str = column(
        "The combination of the grid's values, as a JSON object. Read one as parameters->>'radius'."
    )


class InstanceRow(CellRow):
    """A row that belongs to one instance in one combination."""

    dataset: str = column("The combination's name, which is its partition in Dagster.")
    instance: str = column("The instance's name. A generated instance is named by the number of its sample.")
    generated: bool = column("Whether the instance is synthetic.")
    city: str = column("The city of a supplied election.", nullable=True)
    year: int = column("The year of a supplied election.", nullable=True)


class Results(InstanceRow, table="experiment_results", key=("dataset", "instance", "rule", "measure"), since=5):
    """The results of all experiments side by side: one row for each combination, instance, rule and measure."""

    utility: str = column("For an election, how benefit is counted: approval, cost or points.", nullable=True)
    rule: str = column("The rule.")
    measure: str = column("The measure.")
    value: float = column(
        "The measure's value, which for a ratio is proved by the witness; null after an error.", nullable=True
    )
    upper: float = column("A proved upper bound on a ratio, and otherwise the value.", nullable=True)
    exact: bool = column("Whether the value equals its upper bound.", nullable=True)
    witness: str = column("For a ratio, the outcome that proves it, as JSON.", nullable=True)
    error: str = column("Which generator, rule or measure failed, and why.", nullable=True)


class Instances(InstanceRow, table="experiment_instances", key=("dataset", "instance"), since=5):
    """One row for each combination and instance."""


class Outcomes(Contract, table="experiment_outcomes", key=("dataset", "instance", "rule"), since=5):
    """What each rule chooses for each row of experiment_instances."""

    dataset: str = column("The combination's name.")
    instance: str = column("The instance's name.")
    rule: str = column("The rule.")
    outcome: str = column("The projects, owners or reviewers, as JSON; null if the rule failed.", nullable=True)
    optimal: bool = column(
        "Whether an optimising rule proved its outcome optimal; null for other rules.", nullable=True
    )


class DifferenceRow(CellRow):
    """The difference between two rules' mean values of a measure."""

    measure: str = column("The measure.")
    rule: str = column("The rule.")
    other_rule: str = column("The rule that it is compared with.")
    elections: int = column("The number of instances.", ge=1)
    least_difference: float = column("A lower bound on the mean value of rule minus that of other_rule.")
    most_difference: float = column("An upper bound on that difference. Identical outcomes count as a difference of 0.")


class Comparisons(
    PairedTest,
    DifferenceRow,
    table="experiment_comparisons",
    key=("experiment", "study", "parameters", "measure", "rule", "other_rule"),
    since=5,
):
    """Paired comparisons of two rules in one combination, on the instances where both have a finite value. An instance
    without a city counts as a city-year of its own, and the columns on elections count any instances.
    """

    elections_won: int = tally_column("instances", "lower")
    elections_tied: int = tally_column("instances", "equal")
    elections_lost: int = tally_column("instances", "higher")
