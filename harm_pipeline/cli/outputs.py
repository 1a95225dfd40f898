"""Checks that keep a command from writing over the files that it reads."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from harm_pipeline.messages.errors import HarmError

_PAGES = (".html", ".htm")


def _is_same(one: Path, other: Path) -> bool:
    """Whether two paths name the same file, perhaps through a link or in another letter case."""
    try:
        return one.samefile(other)
    except (OSError, ValueError):  # One is missing, or is a list of ids and no path at all.
        return False


def _check_output(output: Path, inputs: Iterable[Path], option: str) -> None:
    """Refuse an output that would replace an input, or a data file inside an input folder."""
    may_be_data = output.exists() and output.suffix.lower() not in _PAGES
    for source in inputs:
        is_within = may_be_data and any(_is_same(folder, source) for folder in output.resolve().parents)
        if is_within or _is_same(output, source):
            raise HarmError(f"{option} would overwrite {output}, which this command reads; name another file.")


def check_outputs(outputs: Mapping[str, Path], inputs: Sequence[Path]) -> None:
    """Refuse the files that some options would write, if one is an input or two are the same."""
    for option, path in outputs.items():
        _check_output(path, inputs, option)
    if len({path.resolve() for path in outputs.values()}) < len(outputs):
        raise HarmError(f"{' and '.join(outputs)} need a file each.")


def check_export(files: Iterable[Path], inputs: Sequence[Path]) -> None:
    """Refuse files in the place of a home's inputs, or in a folder from which the next run would read them."""
    for file in files:
        for source in inputs:
            if any(_is_same(place, source) for place in (file, *file.resolve().parents)):
                raise HarmError(f"The export would write {file}, and the home reads {source}; name another folder.")
