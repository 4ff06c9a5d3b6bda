"""HDF5 files, read without leaving the file and without inventing what was never written."""

import io
import math
import re
from collections.abc import Sequence
from typing import Any

from scopedyn.loaders.waveforms import binary

# No real record compresses by more than this.
_MAX_EXPANSION = 1100


def opened(data: bytes) -> Any:
    import h5py

    try:
        return h5py.File(io.BytesIO(data), "r")
    except OSError as error:
        if "truncated" in str(error):
            raise EOFError from None
        raise


def groups(group: Any) -> dict[str, Any]:
    return {name: member for name, member in _members(group).items() if hasattr(member, "keys")}


def datasets(group: Any) -> dict[str, Any]:
    return {name: member for name, member in _members(group).items() if hasattr(member, "shape")}


def _members(group: Any) -> dict[str, Any]:
    """Return the members in natural order, and follow no link, as it could leave the file."""
    import h5py

    binary.within_caps(0, len(group))
    names = [name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)]
    names.sort(key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(9), name))
    return {name: group[name] for name in names}


def require_stored(found: Sequence[Any], file_bytes: int) -> None:
    """Refuse datasets that the file does not hold whole. HDF5 reads what was never written as zeros."""
    if sum(dataset.nbytes for dataset in found) > _MAX_EXPANSION * file_bytes:
        raise EOFError
    binary.within_caps(sum(dataset.size for dataset in found), len(found))
    for dataset in found:
        if dataset.external or dataset.is_virtual:
            raise ValueError(f"{dataset.name} is no plain row of samples")
        if dataset.chunks:
            needed = math.prod(
                -(-size // chunk) for size, chunk in zip(dataset.shape, dataset.chunks, strict=True)
            )
            written = dataset.id.get_num_chunks() >= needed
        else:
            written = dataset.id.get_storage_size() >= dataset.nbytes
        if not written:
            raise EOFError
