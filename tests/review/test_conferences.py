import zipfile

import numpy as np
import pytest

from harm_pipeline import review
from harm_pipeline.messages.errors import InputError
from harm_pipeline.reading import arrays
from harm_pipeline.review.reading import find_conferences

SCORES = np.random.default_rng(0).uniform(-1, 1, (8, 6))  # Reviewers × papers, as they are published.


def test_an_npz_is_read_without_touching_its_pickles(tmp_path):
    np.savez(
        tmp_path / "iclr.npz", similarity_matrix=SCORES, mask_matrix=np.eye(8, 6, -1), paper_idx=np.array({"a": 1})
    )
    conference = review.read_conference(tmp_path / "iclr.npz")
    sample = conference.sample(0, size=5)
    assert conference.name == "iclr" and (conference.scores == SCORES.T).all()
    assert sample.authorship == "conflicts" and sample.authors == [paper + 1 for paper in sample.papers]


def test_a_folder_is_read_with_its_loads_and_zipped_scores(tmp_path):
    with zipfile.ZipFile(tmp_path / "scores.zip", "w") as archive, archive.open("cvpr/scores.npy", "w") as member:
        np.save(member, SCORES)
    for name, counts in (("covs", [2] * 6), ("loads", [3] * 8), ("loads-lb", [1] * 8)):
        np.save(tmp_path / f"{name}.npy", counts)
    whole = review.read_conference(tmp_path).whole()
    assert (whole.demands.tolist(), whole.max_load.tolist(), whole.min_load.tolist()) == ([2] * 6, [3] * 8, [1] * 8)


@pytest.mark.parametrize("header", ["", "Paper ID,Reviewer ID,Score\n"])
def test_a_csv_is_read_with_the_files_beside_it(tmp_path, header):
    (tmp_path / "venue.csv").write_text(header + "p1,r1,0.5\np1,r2,-1\np2,r2,2\n")
    (tmp_path / "venue_constraints.csv").write_text("p1,r2,-1\np2,r2,1\n")
    (tmp_path / "max_papers.csv").write_text("reviewer,max_papers\nr2,1\n")
    (path,) = find_conferences(tmp_path)
    conference = review.read_conference(path)
    assert conference.scores.tolist() == [[0.5, -1], [0, 2]] and conference.max_load.tolist() == [-1, 1]
    assert (np.argwhere(conference.conflicts).tolist(), np.argwhere(conference.forced).tolist()) == ([[0, 1]], [[1, 1]])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ({"similarity_matrix": SCORES.astype(object)}, "pickled objects"),
        ({"similarity_matrix": np.where(np.eye(8, 6, 1), np.nan, SCORES)}, r"NaN at index \[0, 1\]"),
        ({"similarity_matrix": SCORES, "mask_matrix": np.zeros((6, 8))}, r"shape \(6, 8\)"),
        ({"similarity_matrix": SCORES[:, :1]}, "too few"),
        ({"scores": SCORES}, "no array similarity_matrix"),
        ({"similarity_matrix": np.zeros((600, 600))}, "3 MB, over the limit of 1 MB"),
    ],
)
def test_a_bad_archive_is_refused_with_the_cause(tmp_path, monkeypatch, content, cause):
    monkeypatch.setattr(arrays, "MAX_ARRAY_BYTES", 1_000_000)
    np.savez_compressed(tmp_path / "bad.npz", **content)
    with pytest.raises(InputError, match=cause):
        review.read_conference(tmp_path / "bad.npz")


def test_a_header_that_promises_a_huge_array_takes_no_memory(tmp_path):
    with (tmp_path / "scores.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)})
    with pytest.raises(InputError, match="over the limit"):
        review.read_conference(tmp_path)


def test_without_enough_conflicts_authors_are_the_best_free_reviewers():
    conference = review.Conference("small", SCORES.T, np.eye(6, 8, dtype=bool) & (np.arange(8) < 2))
    sample = conference.sample(3, size=50)
    assert sample.authorship == "best_score" and sorted(sample.papers) == [*range(6)]
    for at, (paper, author) in enumerate(zip(sample.papers, sample.authors, strict=True)):
        assert author == max(set(range(8)) - set(sample.authors[:at]), key=lambda reviewer: SCORES[reviewer, paper])
    assert len(conference.sampling_notes(50)) == 2
    assert not sample.instance.scores.diagonal().any() and set(sample.instance.scores.max(axis=1)) <= {1, 0.001}
