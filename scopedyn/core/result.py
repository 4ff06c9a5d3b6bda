"""What every procedure's result has in common."""

import dataclasses
import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, ClassVar

from scopedyn.core.origin import InputFile
from scopedyn.core.remarks import Remark, weightiest_first
from scopedyn.core.version import FORMAT, __version__

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Metadata for a field that plots need and result.json leaves out: `field(repr=False, metadata=NOT_IN_JSON)`.
NOT_IN_JSON = {"json": False}


def plain(value: Any) -> Any:
    """Return a value as strict JSON can hold it. A number that is not finite becomes None."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, str):
        return str(value)
    if value is None or isinstance(value, int):
        return value
    if dataclasses.is_dataclass(value):
        shown = (item.name for item in dataclasses.fields(value) if item.metadata.get("json", True))
        return {name: plain(getattr(value, name)) for name in shown}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return plain(value.tolist())


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """A procedure's numbers, with all that an auditor needs to repeat them."""

    # Stored as "procedure", and the name of its layout in `scopedyn.reports.layouts`.
    procedure: ClassVar[str]

    warnings: tuple[Remark, ...] = ()
    assumptions: tuple[Remark, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    inputs: tuple[InputFile, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "assumptions", weightiest_first(self.assumptions))

    @property
    def warning_codes(self) -> tuple[str, ...]:
        """The stable code of each of the `warnings`, in their order."""
        return tuple(warning.code for warning in self.warnings)

    @property
    def assumption_codes(self) -> tuple[str, ...]:
        """The stable code of each of the `assumptions`, in their order."""
        return tuple(assumption.code for assumption in self.assumptions)

    @property
    def simulated(self) -> bool:
        """Whether any input says that it is simulated."""
        return any(file.simulated for file in self.inputs)

    def to_dict(self) -> dict[str, Any]:
        """Return the content of result.json."""
        fields: dict[str, Any] = plain(self)
        common = {item.name: fields.pop(item.name) for item in dataclasses.fields(Result)}
        head = {"format": FORMAT, "procedure": self.procedure, "version": __version__}
        codes = {"warning_codes": list(self.warning_codes), "assumption_codes": list(self.assumption_codes)}
        return head | {"simulated": self.simulated} | fields | common | codes

    def to_json(self) -> str:
        """Return the result as strict JSON."""
        return json.dumps(self.to_dict(), indent=2, allow_nan=False)

    def save(
        self,
        directory: str | os.PathLike[str],
        *,
        pdf: bool = False,
        xlsx: bool = False,
        gtc: bool = False,
        dcc: bool = False,
    ) -> list[Path]:
        """Write result.json and report.html, and what else is asked for. Return the paths.

        `gtc` is an archive of the budgets for the GUM Tree Calculator, and `dcc` a digital certificate.
        """
        return list(_publisher().save(self, Path(directory), pdf=pdf, xlsx=xlsx, gtc=gtc, dcc=dcc))

    def plot(self, name: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw one of the report's figures (the first by default) on `ax`, or on a new pyplot figure."""
        drawn: Axes = _publisher().plot(self, name, ax)
        return drawn

    def __repr__(self) -> str:
        return str(_publisher().as_text(self))

    def _repr_html_(self) -> str:
        return str(_publisher().as_notebook_html(self))


def _publisher() -> ModuleType:
    import scopedyn.reports.publish as publish

    return publish
