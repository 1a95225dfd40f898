"""The dump reader on what a real pg_dump writes of made-up data."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from harm_pipeline import goods
from harm_pipeline.messages.errors import InputError
from tests.support import spliddit
from tests.support.auditing import audited

FORMS = ("--format=plain", "--inserts", "--column-inserts", "--rows-per-insert=3")


@pytest.fixture(scope="module")
def dumps():
    """The server has only a socket in its own folder."""
    if not (tools := max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)):
        pytest.skip("Debian's postgresql is not installed")
    user = "nobody" if os.geteuid() == 0 else None  # PostgreSQL refuses to run as root.
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def run(tool, *arguments, **options):
            environment = {"PGDATA": f"{folder}/data", "PGHOST": folder, "PGUSER": "harm", "PGDATABASE": "postgres"}
            command = [tools.with_name(tool), *arguments]
            return subprocess.check_output(command, user=user, cwd=folder, env=environment, **options)

        run("initdb", "--username=harm", "--auth=trust", "--encoding=UTF8", "--no-sync")
        run("pg_ctl", "start", "--log=log", f"--options=-k {folder} -c listen_addresses=")
        try:
            run("psql", "--set=ON_ERROR_STOP=1", input=spliddit.postgres_script().encode())
            return {form: run("pg_dump", form) for form in (*FORMS, "--format=custom")}
        finally:
            run("pg_ctl", "stop", "--mode=immediate")


@pytest.mark.parametrize("form", FORMS)
def test_each_text_form_gives_the_instances_and_the_sites_own_allocation(dumps, form, tmp_path):
    (tmp_path / "backup").write_bytes(dumps[form])
    found = goods.read_spliddit(tmp_path / "backup")
    assert {name: instance.values.tolist() for name, instance in found.instances.items()} == spliddit.VALUES
    assert {name: instance.official for name, instance in found.instances.items()} == spliddit.OFFICIAL
    assert found.problems == [] and found.left_out.total() == 4
    row, notes = audited(tmp_path / "backup", "--instance=1", "--rule=official")
    assert row["ihr"] == pytest.approx(1000 / 250.5 / 2) and spliddit.SECRET not in f"{row}{notes}"


@pytest.mark.parametrize("form", FORMS[:2])
def test_a_dump_that_is_cut_anywhere_is_refused_without_quoting_it(dumps, form, tmp_path):
    for end in range(40, dumps[form].index(b"-- PostgreSQL database dump complete"), 29):
        (tmp_path / "cut.sql").write_bytes(dumps[form][:end])
        with pytest.raises(InputError, match="cut off") as error:
            goods.read_spliddit(tmp_path / "cut.sql")
        assert spliddit.SECRET not in str(error.value)


def test_the_custom_format_is_refused_with_the_way_out(dumps, tmp_path):
    (tmp_path / "latest.dump").write_bytes(dumps["--format=custom"])
    with pytest.raises(InputError, match="pg_restore -f"):
        goods.read_spliddit(tmp_path / "latest.dump")
