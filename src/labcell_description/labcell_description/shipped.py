"""Finding the cells, robots and examples that come with labcell."""

from functools import cache
from pathlib import Path

from labcell_inputs import LabcellError, Location, find_name, suggest


@cache
def shipped_folder() -> Path:
    """The folder that holds config/, urdf/ and examples/: in a wheel, a checkout or a colcon install."""
    package = Path(__file__).resolve().parent
    for folder in (package / "share", *(each for up in package.parents for each in (up / "share" / package.name, up))):
        if (folder / "config" / "robots").is_dir():
            return folder
    raise LabcellError(f"{package}: the shipped cells and robots are missing. Install labcell again.")


def shipped_names(kind: str) -> list[str]:
    """The names of the shipped `cells`, `robots` or `stations`."""
    return sorted(path.stem for path in (shipped_folder() / "config" / kind).glob("*.yaml"))


def locate(kind: str, name_or_path: str | Path, beside: Path | None = None, at: Location | None = None) -> Path:
    """The file for a shipped name, or for a path. A relative path in a file counts from the folder `beside`."""
    path = Path(name_or_path).expanduser()
    if path.suffix or len(path.parts) > 1:
        return beside / path if beside else path
    if name := find_name(str(path), shipped_names(kind)):
        return shipped_folder() / "config" / kind / f"{name}.yaml"
    remedy = suggest(str(path), shipped_names(kind))
    raise (at or Location("")).error(f'no {kind[:-1]} "{name_or_path}". {remedy} A path to your own file works too.')
