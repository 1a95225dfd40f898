"""Running the real command on a home, and reading what it stored."""

import re
import socket
import subprocess
import sys
import time

from data_contracts import CONTRACTS
from harm_pipeline import budgeting
from harm_pipeline.warehouse.connection import reading
from tests.support.forking import run_forked

HARM = [sys.executable, "-m", "harm_pipeline"]
HISTORY = ("pb_revisions", "pb_changes")
SMALL = [
    "--set=pb.generated_elections=1",
    "--set=goods.max_agents=3",
    "--set=goods.goods_per_agent=2",
    "--set=review.samples=1",
    "--set=review.sample_size=6",
    "--workers=1",
]


def harm(*arguments, status=0, **options):
    arguments = [*map(str, arguments)]
    if options.keys() <= {"env"}:
        done = run_forked(arguments, timeout=600, **options)
    else:
        done = subprocess.run([*HARM, *arguments], capture_output=True, text=True, timeout=600, **options)
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def pb_arguments(home, source, *more):
    return ["run", "--only", "pb", "--home", str(home), "--pabulib", str(source), *more]


def run_pb(home, source, *more, **options):
    return harm(*pb_arguments(home, source, *(more or ("--workers", "1"))), **options)


def computed(done):
    return sum(int(count.replace(",", "")) for count in re.findall(r"([\d,]+) computed", done.stdout))


def rows(home, sql):
    with reading(home / "harm.duckdb") as connection:
        return connection.execute(sql).fetchall()


def tables(home):
    """All that a fresh run would also give, and so without the home's history."""
    return {name: rows(home, f"SELECT * FROM {name} ORDER BY ALL") for name in CONTRACTS if name not in HISTORY}


def write_elections(folder, count, **size):
    folder.mkdir(parents=True, exist_ok=True)
    for number in range(count):
        (folder / f"town_{number}.pb").write_text(budgeting.generate_election(f"town_{number}", **size))
    return folder


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def accepts(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


def uv(*arguments):
    subprocess.run([sys.executable, "-m", "uv", "--quiet", "--system-certs", *arguments], check=True)


def wait_for(condition, seconds=180, pause=0.2):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(pause)
    return result


def commit(repository):
    git = ["git", "-C", repository, "-c", "user.name=Test", "-c", "user.email=test@example.org"]
    for arguments in (["init", "-q"], ["add", "-A"], ["commit", "-qm", "Update"]):
        subprocess.run([*git, *arguments], check=True)
