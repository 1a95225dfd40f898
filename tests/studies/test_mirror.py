"""A fetch is all or nothing, and recovers from what a crash leaves."""

import socket
import subprocess
from pathlib import Path

import pytest

from harm_pipeline.home import Home
from harm_pipeline.messages.errors import HarmError
from harm_pipeline.studies.budgeting import mirror
from tests.support.homes import commit

OLD, NEW = {"kept.pb": "1", "changed.pb": "1", "removed.pb": "1"}, {"kept.pb": "1", "changed.pb": "2", "added.pb": "2"}


def publish(repository, files):
    (repository / "pb_files").mkdir(parents=True, exist_ok=True)
    for path in repository.glob("pb_files/*"):
        path.unlink()
    for name, text in files.items():
        (repository / "pb_files" / name).write_text(text)
    commit(repository)


def files(home):
    return {path.name: path.read_text() for path in home.mirror.glob("pb_files/*.pb")}


@pytest.fixture(params=["fetched", "a plain checkout"])
def behind(request, tmp_path):
    """A home with the old files, and the address of the new."""
    home, repository = Home(tmp_path / "home"), tmp_path / "pabulib"
    publish(repository, OLD)
    if request.param == "fetched":
        mirror.fetch(home, str(repository))
    else:
        subprocess.run(["git", "clone", "-q", "--depth=1", repository.as_uri(), home.mirror], check=True)
    publish(repository, NEW)
    return home, str(repository)


def test_leftover_locks_do_not_matter_and_the_users_own_file_stays(behind):
    home, address = behind
    before = mirror.commit(home)
    for lock in ("index", "shallow", "HEAD", "refs/fetched", "refs/heads/master", "refs/heads/main"):
        (home.mirror / ".git" / f"{lock}.lock").touch()
    (home.mirror / "pb_files" / "mine.pb").write_text("0")
    assert mirror.fetch(home, address, pause=0) == 3 and files(home) == NEW | {"mine.pb": "0"}
    assert len({before, mirror.commit(home), "none"}) == 3


def test_a_damaged_repository_is_made_anew(behind):
    home, address = behind
    for path in (path for path in home.mirror.glob(".git/objects/*/*") if path.is_file()):
        path.chmod(0o600)
        path.write_bytes(b"")
    assert mirror.fetch(home, address, pause=0) == 3 and files(home).items() >= NEW.items()


@pytest.mark.parametrize("step", ["read-tree", "rev-parse"])
def test_a_failure_after_the_download_changes_no_file(behind, step, monkeypatch):
    (home, address), git = behind, mirror._git

    def failing(folder, *arguments, **options):
        output = git(folder, *arguments, **options)
        if arguments[0] == step and "HEAD" not in arguments:
            raise HarmError("the disk is full")
        return output

    monkeypatch.setattr(mirror, "_git", failing)
    with pytest.raises(HarmError, match="the data is kept"):
        mirror.fetch(home, address, pause=0)
    assert files(home) == OLD


def test_a_crash_in_the_middle_of_the_swap_is_undone(behind):
    home, _ = behind
    (home.mirror / "pb_files").rename(home.mirror / ".leaving")
    with pytest.raises(HarmError, match="repository"):
        mirror.fetch(home, str(home.root / "gone"), pause=0)
    assert files(home) == OLD


def test_a_failed_fetch_keeps_the_data(behind):
    home, address = behind
    publish(Path(address), {"readme.txt": "Moved"})
    with socket.create_server(("127.0.0.1", 0)) as silent:
        for source, cause in {
            address: r"no \.pb files",
            f"git://127.0.0.1:{silent.getsockname()[1]}/x": "no answer",
        }.items():
            with pytest.raises(HarmError, match=cause):
                mirror.fetch(home, source, timeout=2, pause=0)
            assert files(home) == OLD


@pytest.mark.parametrize("hashes", [("sha1", "sha256"), ("sha256", "sha1")])
def test_the_clone_takes_the_hash_function_of_its_source_whatever_the_default_is(hashes, tmp_path, monkeypatch):
    home = Home(tmp_path / "home")
    for theirs, default in (hashes, hashes[::-1]):
        monkeypatch.setenv("GIT_DEFAULT_HASH", theirs)
        publish(tmp_path / theirs, OLD)
        monkeypatch.setenv("GIT_DEFAULT_HASH", default)
        mirror.fetch(home, str(tmp_path / theirs), pause=0)
        assert files(home) == OLD and len(mirror.commit(home)) == {"sha1": 40, "sha256": 64}[theirs]
