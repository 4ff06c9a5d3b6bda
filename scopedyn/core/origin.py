"""Where a value came from, and what its reader had to say."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path


@dataclass(frozen=True)
class InputFile:
    """A file that was read, as a result lists it."""

    file: str
    sha256: str
    simulated: bool = False
    resolved: Path | None = field(default=None, compare=False, repr=False, metadata={"json": False})


@dataclass(frozen=True)
class Origin:
    """The files behind a value. `notes` say how they were read; `warnings` need the user's attention."""

    files: tuple[InputFile, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        """The first file's name as the user gave it, for messages."""
        return self.files[0].file if self.files else ""

    @property
    def simulated(self) -> bool:
        return any(file.simulated for file in self.files)

    def noting(self, *notes: str) -> "Origin":
        """Return a copy with more notes, each headed by the file's name."""
        return replace(self, notes=self.notes + self._headed(notes))

    def warning(self, *warnings: str) -> "Origin":
        """Return a copy with more warnings, each headed by the file's name."""
        return replace(self, warnings=self.warnings + self._headed(warnings))

    def _headed(self, texts: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(
            f"{Path(self.name).name}: {text}" if self.files else text[0].upper() + text[1:] for text in texts
        )


def gathered(notes: Iterable[str]) -> list[str]:
    """Return readers' notes, with one that many files share said once."""
    files: dict[str, list[str]] = {}
    for note in notes:
        name, _, text = note.rpartition(": ") if note.count(": ") == 1 else ("", "", note)
        files.setdefault(text, []).append(name)
    return [
        f"{names[0]}{' and others' * (len(names) > 1)}: {text}" if names[0] else text
        for text, names in files.items()
    ]


def merged(*origins: Origin) -> Origin:
    """Return the origins as one, with nothing said twice."""
    return Origin(
        tuple(dict.fromkeys(file for origin in origins for file in origin.files)),
        tuple(dict.fromkeys(note for origin in origins for note in origin.notes)),
        tuple(dict.fromkeys(warning for origin in origins for warning in origin.warnings)),
    )
