"""Where a value came from, and what its reader had to say."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from scopedyn.core.remarks import Remark, on_reading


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
    notes: tuple[Remark, ...] = ()
    warnings: tuple[Remark, ...] = ()

    @property
    def name(self) -> str:
        """The first file's name as the user gave it, for messages."""
        return self.files[0].file if self.files else ""

    @property
    def simulated(self) -> bool:
        return any(file.simulated for file in self.files)

    def noting(self, *notes: str) -> "Origin":
        """Return a copy with more notes, each headed by the file's name. Plain text is a note on reading."""
        return replace(self, notes=self.notes + self._headed(map(on_reading, notes)))

    def warning(self, *warnings: Remark) -> "Origin":
        """Return a copy with more warnings, each headed by the file's name."""
        return replace(self, warnings=self.warnings + self._headed(warnings))

    def _headed(self, remarks: Iterable[Remark]) -> tuple[Remark, ...]:
        return tuple(remark.headed(Path(self.name).name) for remark in remarks)


def gathered(notes: Iterable[Remark]) -> list[Remark]:
    """Return readers' notes, with one that many files share said once."""
    files: dict[Remark, list[str]] = {}
    for note in notes:
        name, _, text = note.rpartition(": ") if note.count(": ") == 1 else ("", "", note)
        files.setdefault(Remark(note.code, text), []).append(name)
    return [
        text.headed(names[0] + " and others" * (len(names) > 1)) if names[0] else text
        for text, names in files.items()
    ]


def merged(*origins: Origin) -> Origin:
    """Return the origins as one, with nothing said twice."""
    return Origin(
        tuple(dict.fromkeys(file for origin in origins for file in origin.files)),
        tuple(dict.fromkeys(note for origin in origins for note in origin.notes)),
        tuple(dict.fromkeys(warning for origin in origins for warning in origin.warnings)),
    )
