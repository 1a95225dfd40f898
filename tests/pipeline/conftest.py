import pytest

from tests.support.homes import run_pb, tables, write_elections


@pytest.fixture(scope="session")
def elections(tmp_path_factory):
    return write_elections(tmp_path_factory.mktemp("source") / "elections", 24)


@pytest.fixture(scope="session")
def reference(elections, tmp_path_factory):
    """The tables of an undisturbed run over `elections` in one process."""
    home = tmp_path_factory.mktemp("reference")
    run_pb(home, elections)
    return tables(home)
