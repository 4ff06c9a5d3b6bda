"""Help that lists a command's options under headings."""

import sys
from typing import Any

from typer.core import TyperCommand


class Grouped(TyperCommand):
    """A command whose module may have `HEADINGS`: the heading that begins at each of some options."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        headings = getattr(sys.modules[self.callback.__module__], "HEADINGS", {})
        groups: dict[str, list[tuple[str, str]]] = {"Arguments": []}
        heading = "Options"
        for parameter in self.get_params(ctx):
            heading = headings.get(parameter.name, heading)
            if record := parameter.get_help_record(ctx):
                is_argument = parameter.param_type_name == "argument"
                groups.setdefault("Arguments" if is_argument else heading, []).append(record)
        for heading, records in groups.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)
