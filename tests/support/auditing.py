"""`harm audit` in this process."""

import json

from typer.testing import CliRunner

from harm_pipeline.cli.main import app


def audit(*arguments):
    return CliRunner().invoke(app, ["audit", *map(str, arguments)], catch_exceptions=False)


def audited(*arguments):
    """The first row of the JSON, and the notes beside it."""
    done = audit(*arguments, "--json")
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)[0], done.stderr
