"""Writing outputs: whole or not at all, and never over an input."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from scopedyn.core.errors import InputError
from scopedyn.core.examples import examples_folder
from scopedyn.core.origin import InputFile


def write_files(directory: Path, files: Mapping[str, bytes], inputs: Iterable[InputFile] = ()) -> list[Path]:
    """Write every file under a temporary name first, and rename them only when all are complete."""
    targets = [directory / name for name in files]
    sources = [file.resolved for file in inputs if file.resolved and file.resolved.exists()]
    drafts = [target.with_name(f".{target.name}.{os.getpid()}.tmp") for target in targets]
    try:
        for target in filter(Path.exists, targets):
            if any(target.samefile(source) for source in sources):
                cause = "this output would replace one of the inputs"
                raise InputError(cause, "Choose another output folder.", file=str(target))
            # On Windows, a file that is open in a spreadsheet fails here, before anything is replaced.
            target.open("ab").close()
        for draft, content in zip(drafts, files.values(), strict=True):
            draft.parent.mkdir(parents=True, exist_ok=True)
            with draft.open("wb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
        for draft, target in zip(drafts, targets, strict=True):
            draft.replace(target)
    except OSError as error:
        raise InputError(
            f"the output cannot be written ({error.strerror})",
            "Close it in other programs, or choose another output folder.",
            file=str(error.filename or directory),
        ) from None
    finally:
        for draft in drafts:
            with suppress(OSError):
                draft.unlink()
    return targets


def copy_examples(directory: str | os.PathLike[str]) -> list[Path]:
    """Copy the example measurements, and return the new files. One that is there may be edited, and stays."""
    examples, folder = examples_folder(), Path(directory)
    names = [path.relative_to(examples) for path in sorted(examples.rglob("*.*")) if path.suffix != ".pyc"]
    return write_files(
        folder, {str(n): (examples / n).read_bytes() for n in names if not (folder / n).exists()}
    )
