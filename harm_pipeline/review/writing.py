"""An assignment in the layout of the tool that the audited one came from."""

import json
from collections.abc import Mapping, Sequence
from xml.etree import ElementTree

from harm_pipeline.messages.formats import csv_text
from harm_pipeline.review.conference import Conference
from harm_pipeline.review.reading.layouts import cmt, easychair, hotcrp, openreview

ByIds = Mapping[str, Sequence[str]]
"""Each paper's reviewers."""


def _pairs(assignment: ByIds) -> list[tuple[str, str]]:
    return [(paper, reviewer) for paper, panel in assignment.items() for reviewer in panel]


def _for_cmt(assignment: ByIds) -> str:
    root = ElementTree.Element("assignments")
    for paper, panel in assignment.items():
        submission = ElementTree.SubElement(root, "submission", submissionId=paper)
        submission.extend(ElementTree.Element("user", email=reviewer) for reviewer in panel)
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode") + "\n"


def _for_hotcrp(assignment: ByIds, before: ByIds) -> str:
    """Only the reviews that go are cleared, so those that stay keep what has been written."""
    cleared = [(paper, "clearreview", email) for paper, email in _pairs(before) if email not in assignment[paper]]
    reviews = [
        (paper, "review" if email in before[paper] else "primaryreview", email) for paper, email in _pairs(assignment)
    ]
    return csv_text(("paper", "action", "email"), [*cleared, *reviews])


def _for_openreview(conference: Conference, assignment: ByIds) -> str:
    papers, reviewers = (
        {name: at for at, name in enumerate(ids or ())} for ids in (conference.paper_ids, conference.reviewer_ids)
    )

    def entry(paper: str, user: str) -> dict[str, object]:
        place = papers[paper] if papers else int(paper), reviewers[user] if reviewers else int(user)
        return {"aggregate_score": float(conference.scores[place]), "user": user}

    return (
        json.dumps({paper: [entry(paper, user) for user in panel] for paper, panel in assignment.items()}, indent=2)
        + "\n"
    )


def assignment_text(conference: Conference, assignment: ByIds, before: ByIds) -> tuple[str, str]:
    """A file that ``--outcome`` reads, and its layout in words. ``before`` is the audited assignment."""
    layout = next((file.layout for file in conference.files if file.role == "assignment"), "")
    if layout == openreview.LAYOUTS[0].title:
        return _for_openreview(conference, assignment), "OpenReview's JSON"
    if layout == cmt.LAYOUTS[0].title:
        return _for_cmt(assignment), "CMT's XML"
    if layout == hotcrp.LAYOUTS[0].title:
        return _for_hotcrp(assignment, before), "HotCRP's CSV"
    if layout == easychair.LAYOUTS[1].title:
        rows = [(member, conference.reviewer_names.get(member, ""), paper) for paper, member in _pairs(assignment)]
        return csv_text(("member #", "member name", "submission #"), rows), "EasyChair's CSV"
    return csv_text(("paper", "reviewer"), _pairs(assignment)), "CSV"
