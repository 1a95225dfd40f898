"""No command loses a file of the user's."""

import random
import resource
import signal
from contextlib import contextmanager

import pytest

from harm_pipeline import review
from harm_pipeline.cli.main import app
from harm_pipeline.messages.errors import HarmError
from harm_pipeline.messages.saving import write_whole
from harm_pipeline.warehouse import export, writer
from tests.support.homes import harm

ELECTION = (
    "META\nbudget;5\nvote_type;approval\nPROJECTS\nproject_id;cost;selected\na;5;1\nb;5;0\nVOTES\nvote\na\nb\nb\nb\n"
)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@contextmanager
def full_disk(after_bytes):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (after_bytes, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


@pytest.mark.parametrize("option", ["--save", "--html", "--recount"])
def test_a_full_disk_leaves_an_audits_previous_output(option, tmp_path, capsys):
    (tmp_path / "town.pb").write_text(ELECTION)
    arguments = ["audit", str(tmp_path / "town.pb"), "--rule=official", option, str(tmp_path / "output")]
    app(arguments, standalone_mode=False)
    before = contents(tmp_path)
    with pytest.raises(OSError, match="too large"), full_disk(after_bytes=1):
        app(arguments, standalone_mode=False)
    assert contents(tmp_path) == before


def test_a_replaced_file_keeps_its_link_and_its_permissions(tmp_path):
    (tmp_path / "private").touch(mode=0o600)
    (tmp_path / "link").symlink_to("private")
    write_whole(tmp_path / "link", "new")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "private").read_text() == "new"
    assert (tmp_path / "private").stat().st_mode & 0o777 == 0o600


def test_convert_never_replaces_a_file_that_it_found_beside_its_input(tmp_path):
    (tmp_path / "scores.csv").write_text("paper,reviewer,score\np,r,1\np,s,2\nq,r,2\nq,s,1\n")
    (tmp_path / "conflicts.csv").write_text("p,s\n")
    before = contents(tmp_path)
    done = harm("convert", tmp_path / "scores.csv", "--to", tmp_path / "conflicts.csv", status=1)
    assert "would overwrite" in done.stderr
    assert contents(tmp_path) == before


def test_convert_lists_the_pairs_of_a_conference_that_is_too_large_for_a_table_of_all(tmp_path):
    pairs = [f"p{at},r{at},{at % 3}.0" for at in range(10_100)]
    (tmp_path / "scores.csv").write_text("\n".join(["paper,reviewer,score", *pairs]))
    (tmp_path / "conflicts.csv").write_text("p0,r1\n")
    harm("convert", tmp_path / "scores.csv", "--to", tmp_path / "out.csv")
    first, *others = (f"{pair},0" for pair in pairs)
    assert (tmp_path / "out.csv").read_text().splitlines()[1:] == [first, "p0,r1,0.0,1", *others]


@pytest.mark.parametrize("seed", range(3))
def test_convert_keeps_the_order_of_papers_and_of_reviewers_which_breaks_ties(seed, tmp_path):
    pairs = [f"p{paper},r{reviewer},0.5" for paper in range(12) for reviewer in range(12)]
    (tmp_path / "scores.csv").write_text("\n".join(["paper,reviewer,score", *random.Random(seed).sample(pairs, 40)]))
    harm("convert", tmp_path / "scores.csv", "--to", tmp_path / "out.csv")
    before, after = (review.read_conference(tmp_path / name) for name in ("scores.csv", "out.csv"))
    assert (after.paper_ids, after.reviewer_ids) == (before.paper_ids, before.reviewer_ids)
    assert (after.scores == before.scores).all()


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    path = tmp_path_factory.mktemp("home") / "harm.duckdb"
    writer.prepare(path)
    return path


def test_an_export_that_fails_replaces_no_file(warehouse, tmp_path):
    tables = ["findings", "pb_elections"]
    export.export(warehouse, tmp_path, "csv", tables)
    with (tmp_path / "findings.csv").open("a") as file:
        file.write("an earlier row\n")
    before = contents(tmp_path)
    with pytest.raises(OSError, match="too large"), full_disk(after_bytes=len(before["findings.csv"])):
        export.export(warehouse, tmp_path, "csv", tables)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("file_format", ["csv", "parquet"])
def test_an_export_replaces_only_its_own_files(file_format, warehouse, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(HarmError, match=r"holds notes\.txt"):
        export.export(warehouse, tmp_path, file_format, ["findings"])

    folder = tmp_path / "export"
    (own,) = export.export(warehouse, folder, file_format, ["findings"])
    (folder / "notes.txt").write_text("mine")
    export.export(warehouse, folder, file_format, ["findings", "pb_elections"])
    own.write_text("study,finding\nmine,kept\n")
    before = contents(folder)
    with pytest.raises(HarmError, match="holds findings"):
        export.export(warehouse, folder, file_format)
    assert contents(folder) == before


@pytest.mark.parametrize("output", ["table", "csv", "json", "latex", "markdown"])
def test_a_terminal_gets_no_control_character(output, warehouse, capsys, monkeypatch):
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    sql = "SELECT 'clear\x1b[2J\x9b\r\u202e' AS \"title\x07\", ['\x1b'] AS list"
    app(["sql", sql, "--home", str(warehouse.parent), "--format", output], standalone_mode=False)
    printed = capsys.readouterr().out
    assert "clear" in printed
    assert printed.replace("\n", "").isprintable()


@pytest.mark.parametrize("mark", ["?", "%20"])
def test_a_home_whose_path_looks_like_a_url_is_refused_before_anything_is_written(mark, tmp_path):
    assert f"'{mark}'" in harm("run", "--home", tmp_path / f"fair{mark}" / "home", status=1).stderr
    assert not list(tmp_path.iterdir())
