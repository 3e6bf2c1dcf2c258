"""What the wheel carries from outside `app/`, found both there and in a checkout."""

from pathlib import Path

_APP = Path(__file__).resolve().parent


def example_problems() -> dict[str, Path]:
    """The files of `examples/problems/`, by file name."""
    folder = _APP / "_examples"
    if not folder.is_dir():
        folder = _APP.parent / "examples" / "problems"
    return {path.name: path for path in sorted(folder.glob("[!.]*"))}
