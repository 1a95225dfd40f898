"""`harm audit` in this process."""

import json
import re
from unittest.mock import patch

from typer.testing import CliRunner

from harm_pipeline.cli.main import app


def audit(*arguments):
    return CliRunner().invoke(app, ["audit", *map(str, arguments)], catch_exceptions=False)


def run(*arguments):
    """The `Audit` behind what the command prints."""
    with patch("harm_pipeline.cli.views.print_audit") as printing:
        audit(*arguments)
    return printing.call_args.args[0]


def counts_in(text):
    """The whole numbers that are no percentages."""
    return {int(number.replace(",", "")) for number in re.findall(r"(?<![\d.])\d+(?:,\d{3})*(?![\d%]|\.\d)", text)}


def audited(*arguments):
    """The first row of the JSON, and the notes beside it."""
    done = audit(*arguments, "--json")
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)[0], done.stderr
