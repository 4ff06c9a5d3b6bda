"""Where the example measurements lie."""

from pathlib import Path


def examples_folder() -> Path:
    """Return `measurements/`, which a wheel has inside the package and a checkout beside it."""
    package = Path(__file__).parent.parent
    installed = package / "measurements"
    return installed if installed.is_dir() else package.parent / "measurements"
