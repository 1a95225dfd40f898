"""What workers compute for a whole vote. They get its files, and return only counts and grades."""

import pickle
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from typing_extensions import TypedDict

from harm_pipeline import budgeting
from harm_pipeline.budgeting import Election
from harm_pipeline.budgeting.grades import grade_without_remedy
from harm_pipeline.budgeting.margins import Counts, Known
from harm_pipeline.budgeting.measuring import HEADLINE_PCT, ratio_columns
from harm_pipeline.budgeting.remedy import remedy_for, rules_free_of_clear_harm
from harm_pipeline.budgeting.standings import Standing, measure_standing
from harm_pipeline.budgeting.whole_vote import Reach, WholeVote, has_winners
from harm_pipeline.computing.parts import Part
from harm_pipeline.messages.formats import Row
from harm_pipeline.studies.budgeting.reading_jobs import parsed


class Link(TypedDict):
    """What the voter ids show. ``reach`` has an entry for each election, unless the ids are unconfirmed."""

    with_winners: list[bool]
    compared_ids: int
    agreeing_ids: int
    confirmed: bool
    voters: int | None
    voters_served: int | None
    reach: list[Reach | None]


def load_whole_vote(payload: bytes, corrections: Sequence[str]) -> WholeVote:
    """The elections in a pickled list of files, each with the home's corrections for it."""
    return WholeVote([*map(parsed, pickle.loads(payload), corrections)])


def pb_link(whole: WholeVote) -> Link:
    """Whether the ids stand for the same people and, if so, who gets something anywhere."""
    with_winners = [*map(has_winners, whole.elections)]
    link = Link(
        with_winners=with_winners,
        compared_ids=whole.agreement.compared,
        agreeing_ids=whole.agreement.agreeing,
        confirmed=whole.agreement.is_confirmed and len(whole.currencies) <= 1,
        voters=None,
        voters_served=None,
        reach=[None] * len(with_winners),
    )
    if link["confirmed"]:
        link["voters"], link["voters_served"] = whole.served()
        for place, election in enumerate(whole.elections):
            if election.roll and with_winners[place]:
                link["reach"][place] = whole.reach(place)
    return link


@lru_cache(maxsize=1)
def _within(whole: WholeVote, place: int) -> Election:
    """The jobs on one election come in a row, and share its profiles."""
    election: Election = whole.within(place)
    return election.under_own_rules()


def pb_whole_vote_grade(whole: WholeVote, place: int, utility: str, work_limit: int, epsilon: float) -> Row:
    """One official outcome's columns of ``pb_whole_vote_grades``."""
    election = _within(whole, place)
    projects = election.official or ()
    any_size, headline = (
        budgeting.group_harm(election, projects, utility, percent, work_limit=work_limit, epsilon=epsilon)
        for percent in (0, HEADLINE_PCT)
    )
    grade = grade_without_remedy(election, projects, utility, [any_size, headline], work_limit, epsilon)
    if grade.grade == "clear":
        by_rule = rules_free_of_clear_harm(election, utility, work_limit, epsilon)
        grade = replace(grade, remedy=remedy_for(election, projects, utility, by_rule, work_limit, epsilon))
    return grade.columns("projects") | ratio_columns(headline, "ghr")


def pb_whole_vote_standing(whole: WholeVote, place: int, counts: Counts, known: tuple[Known, ...]) -> Standing:
    """One official outcome's standing within its whole vote."""
    election = _within(whole, place)
    return measure_standing(election, election.official or (), counts, known)


LINK = Part("pb_link", 1, pb_link)
WHOLE_VOTE_GRADE = Part("pb_whole_vote_grade", 5, pb_whole_vote_grade)
WHOLE_VOTE_STANDING = Part("pb_whole_vote_standing", 1, pb_whole_vote_standing)
