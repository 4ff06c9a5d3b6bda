"""`scopedyn frontend`."""

from pathlib import Path
from typing import Annotated

import typer

from scopedyn.cli.common import Json, Out, Pdf, Seed, Trials, Word, Xlsx, finish, flag, progress_bar


def frontend(
    netlist: Annotated[Path, typer.Argument(help="A linear SPICE netlist, without source or load.")],
    parts: Annotated[Path, typer.Option(metavar="FILE", help="The table of the parts' tolerances.")],
    frequency: Annotated[Word, flag("F", "Where parts are ranked; the band's top by default.")] = None,
    start: Annotated[Word, flag("F", "The band's lowest frequency.")] = None,
    stop: Annotated[Word, flag("F", "The band's highest frequency.")] = None,
    points: Annotated[int | None, flag("N", "Frequencies in the band; 200 by default.")] = None,
    trials: Trials = None,
    seed: Seed = None,
    temperature: Annotated[float | None, flag("C", "In Celsius; 25 by default.")] = None,
    temperature_span: Annotated[
        float | None, flag("K", "How far it strays either way; 20 by default.")
    ] = None,
    temperature_mode: Annotated[
        Word, flag("MODE", "common to all parts (the default), or independent.")
    ] = None,
    target: Annotated[Word, flag("DB", "Find the loosest tolerances for this standard deviation.")] = None,
    input_node: Annotated[Word, flag("NAME", 'The input port; "in" by default.')] = None,
    output_node: Annotated[Word, flag("NAME", 'The output port; "out" by default.')] = None,
    json: Json = False,
    out: Out = None,
    pdf: Pdf = False,
    xlsx: Xlsx = False,
) -> None:
    """Find which parts of a front end make its uncertainty.

    With --out, it also writes a two-port for `characterise --chain`, and a row for a budget.
    """
    from scopedyn.procedures.front_end.analysis import analyse_front_end

    with progress_bar("Monte Carlo") as progress:
        result = analyse_front_end(
            netlist, parts, frequency=frequency, start=start, stop=stop, points=points, trials=trials,
            seed=seed, temperature=temperature, temperature_span=temperature_span,
            temperature_mode=temperature_mode, target=target, input_node=input_node, output_node=output_node,
            progress=progress,
        )  # fmt: skip
    finish(result, json, out, pdf=pdf, xlsx=xlsx)
