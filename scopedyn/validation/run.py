"""Run every case on this machine, and record what it ran on."""

import platform
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib import import_module, metadata

from scopedyn.core.remarks import Remark
from scopedyn.core.result import Result
from scopedyn.core.version import __version__
from scopedyn.validation.check import Check

# Each is a module of this package with a function `checks`.
GROUPS = {
    "oscilloscope": "The pulse and the oscilloscope",
    "routes": "An oscilloscope from a data sheet, a certificate or steps",
    "recordings": "Recorded discharges",
    "pulses": "Bursts, surges, HBM, CDM and steps",
    "budgets": "Budgets and conformity",
    "generator": "A generator's calibration",
    "instruments": "Front end and picoammeter",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Validation(Result):
    """Expected against obtained values, by group. `verdict` is "pass" only if every check passed."""

    procedure = "validation"

    verdict: str
    checks: Mapping[str, tuple[Check, ...]]
    versions: Mapping[str, str]
    time: str


def validate() -> Validation:
    """Run the published examples and the analytic checks with the installed package."""
    checks = {name: _run(name) for name in GROUPS}
    return Validation(
        verdict="pass" if all(check.passed for group in checks.values() for check in group) else "fail",
        checks=checks,
        versions=_versions(),
        time=datetime.now(UTC).isoformat(timespec="seconds"),
        assumptions=(
            Remark(
                "validation_sources",
                "Each expected value is published, or comes from a closed form or a separate computation.",
            ),
        ),
    )


def _run(group: str) -> tuple[Check, ...]:
    done: list[Check] = []
    try:
        for check in import_module(f"scopedyn.validation.{group}").checks():
            done.append(check)
    except Exception as error:  # Whatever breaks on a lab's machine belongs in the report, as a failure.
        done.append(
            Check(
                "The rest of this group did not run", f"{type(error).__name__}: {error}", 0, float("nan"), 0
            )
        )
    return tuple(done)


def _versions() -> dict[str, str]:
    versions = {"scopedyn": __version__, "Python": platform.python_version(), "System": platform.platform()}
    for requirement in metadata.requires("scopedyn") or ():
        if ";" not in requirement:
            name = re.split(r"[^\w-]", requirement)[0]
            versions[name] = metadata.version(name)
    return versions
