"""The record of one input, whether it succeeded or failed."""

from pathlib import Path

from dpseg.errors import InputError, SettingError
from dpseg.report.folder import FORMAT, SUMMARY, Record, place_of


def located(outputs: dict[str, str], folder: Path) -> dict[str, str]:
    """The outputs as paths that open from the working directory."""
    return {key: str(folder / Path(name).name) for key, name in outputs.items()}


def succeeded(
    source: Path, folder: Path, found: Record, settings: Record, seconds: dict[str, float]
) -> Record:
    outputs = located(found["outputs"] | {"summary": SUMMARY}, folder)
    rest = {"settings": settings, "seconds": seconds, "outputs": outputs}
    return {"input": str(source), "status": "ok"} | found | rest


def failed(source: Path, error: BaseException | str) -> Record:
    return {
        "format": FORMAT,
        "input": str(source),
        "status": "failed",
        "error": explain(source, error),
    }


def explain(source: Path, error: BaseException | str) -> str:
    """One line that names the source and the cause."""
    if isinstance(error, InputError | SettingError | str):
        cause = str(error)
    elif isinstance(error, OSError) and error.strerror:
        place = place_of(error)
        reading = place.endswith(str(source))
        cause = (
            error.strerror if reading else f"cannot write {place or 'results'}: {error.strerror}"
        )
    elif isinstance(error, MemoryError):
        cause = "not enough memory"
    else:
        cause = f"{type(error).__name__}: {error}"
    return " ".join((cause if f"{source}:" in cause else f"{source}: {cause}").splitlines())
