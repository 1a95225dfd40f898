"""``harm run``, ``harm ui`` and ``harm fetch``."""

import os
import socket
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from harm_pipeline.cli.options import HomeOption, tell
from harm_pipeline.errors import HarmError, InputError
from harm_pipeline.formats import printable

Paths = list[Path] | None


def _source(help_text: str, *names: str) -> typer.models.OptionInfo:
    return typer.Option(*names, metavar="PATH", help=f"{help_text} Repeatable.")  # type: ignore[no-any-return, unused-ignore]


def run(
    profile: Annotated[
        Literal["quick", "paper", "full"] | None, typer.Option(help="A new home starts with quick.")
    ] = None,
    only: Annotated[list[str] | None, typer.Option(metavar="pb|goods|review", help="Run this study alone.")] = None,
    pabulib: Annotated[Paths, _source("A .pb file, a folder or a zip.")] = None,
    spliddit: Annotated[Paths, _source("Spliddit's data, or plain valuation tables.", "--spliddit", "--goods")] = None,
    conference: Annotated[Paths, _source("An .npz file, a folder or a CSV file.")] = None,
    generated: Annotated[bool, typer.Option("--generated", help="Forget the sources, and use generated data.")] = False,
    changes: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Change a setting, as in goods.samples=2.")
    ] = None,
    home: HomeOption = None,
    workers: Annotated[int | None, typer.Option(min=1, metavar="N", help="By default one per core.")] = None,
    dask: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Compute on this Dask cluster.")] = None,
) -> None:
    """Ingest, run the rules, measure harm and write the report.

    Only what is new is computed. The home remembers each study's sources, profile and settings.
    """
    from harm_pipeline.defs.storage import open_instance
    from harm_pipeline.defs.update import update
    from harm_pipeline.home import Home
    from harm_pipeline.registry import look_up
    from harm_pipeline.running.tally import tally_lines
    from harm_pipeline.running.workshop import Workshop
    from harm_pipeline.studies import STUDIES

    studies = list(dict.fromkeys(look_up(STUDIES, name, "study").name for name in only or STUDIES))
    sources = {"pb": pabulib or [], "goods": spliddit or [], "review": conference or []}
    for name, paths in sources.items():
        for path in paths:
            if name not in studies:
                raise HarmError(f"{path} is for the study {name}, which --only leaves out.")
            if not path.exists():
                raise InputError(path, None, "does not exist.")

    with Workshop.open(Home.find(home), tell) as workshop:
        settings = workshop.settings
        for name in studies:
            settings.choices(name).choose(profile, sources[name], generated)
        for change in changes or []:
            settings.change(change)
        settings.workers, settings.dask = workers, dask
        workshop.home.save(settings)
        workshop.use_pool(workers, dask)
        with open_instance(workshop.home) as instance:
            update(workshop, instance, studies)
        print(printable("\n".join(tally_lines(workshop, studies))))
        if failures := list(dict.fromkeys(workshop.tally.failures)):
            more = f" And {len(failures) - 1:,} more." if failures[1:] else ""
            raise HarmError(f"{failures[0]}{more}")


def ui(home: HomeOption = None, port: Annotated[int, typer.Option(min=1, max=65535, metavar="N")] = 3000) -> None:
    """Serve the Dagster UI on 127.0.0.1, with the daemon that runs the schedule and the sensor."""
    from harm_pipeline.defs.storage import open_instance
    from harm_pipeline.home import Home

    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        raise HarmError(f"Port {port} cannot be used; choose another with --port.") from None
    found = Home.find(home)
    found.create()
    open_instance(found).dispose()
    tell(f"The Dagster UI for {found.root} will be at http://127.0.0.1:{port}. Stop it with Ctrl-C.")
    os.environ.update(HARM_HOME=str(found.root), DAGSTER_HOME=str(found.dagster))
    # Dagster loads a .env file from where it starts, and one in the user's folder must not redirect it.
    os.chdir(found.dagster)
    workspace = str(Path(__file__).parent.parent / "defs" / "workspace.yaml")
    command = ["-m", "dagster", "dev", "--workspace", workspace, "--host", "127.0.0.1", "--port", str(port)]
    os.execv(sys.executable, [sys.executable, *command])


def fetch(
    home: HomeOption = None,
    url: Annotated[str | None, typer.Option(help="The git repository to follow from now on.")] = None,
    timeout: Annotated[float, typer.Option(min=0.1, metavar="SECONDS", help="For each of three attempts.")] = 900,
) -> None:
    """Download or update Pabulib, and make it the home's source of elections."""
    from harm_pipeline.home import Home
    from harm_pipeline.running import mirror

    found = Home.find(home)
    with found.working(tell):
        settings = found.settings()
        if url:
            settings.mirror = str(Path(url).resolve()) if Path(url).exists() else url
        elections = mirror.follow(found, settings, replace_source=True, timeout=timeout)
    print(f"{elections:,} elections are in {found.mirror / mirror.FILES}. `harm run` now reads them.")
