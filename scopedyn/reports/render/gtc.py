"""Evaluated budgets as a JSON archive of the GUM Tree Calculator (GTC), in its format 1.5.0."""

import hashlib
import json
import math
import re
from collections.abc import Container, Mapping, Sequence
from typing import Any

import numpy as np

from scopedyn.uncertainty.correlation import Group, groups_of, joined
from scopedyn.uncertainty.evaluation import Evaluation
from scopedyn.uncertainty.rows import Row
from scopedyn.uncertainty.units import conversion

_VERSION = "https://measurement.govt.nz/gtc/json_1.5.0"
# Stands for the archive's own number, which follows from all the rest. No label holds a control character.
_OWN = "\x00"


def as_gtc(evaluations: Mapping[str, Evaluation], units: Mapping[str, str] | None = None) -> bytes:
    """Return an archive with an uncertain number under each name. An input that they share stays one.

    A number is in its evaluation's unit, or in the one that `units` gives for it, such as {"ps": "s"}.
    Without an estimate it is a deviation, with the value 0. GTC's schema wants identifiers for names, so
    "-4 kV peak" becomes minus_4_kV_peak. The number's label has the name as it was, and the unit.
    """
    budgets = [evaluation.budget for evaluation in evaluations.values()]
    inputs = list({row.identity: row for budget in budgets for row in budget.inputs if row.standard}.values())
    index = {row.identity: i for i, row in enumerate(inputs)}
    groups = groups_of(inputs, joined(budget.pairs for budget in budgets))
    leaves = _leaves(inputs, groups)
    numbers: dict[str, Any] = {}
    nodes = {}
    for count, (name, evaluation) in enumerate(evaluations.items(), 1):
        unit = (units or {}).get(evaluation.unit, evaluation.unit)
        scale, uid = conversion(evaluation.unit, unit), f"({_OWN}, {count}, 0)"
        terms = np.zeros(len(inputs))
        for row, term in zip(evaluation.budget.inputs, evaluation.budget.terms, strict=True):
            if row.identity in index:
                terms[index[row.identity]] = scale * term
        for group in groups:
            if not _is_native(group, inputs):
                terms[list(group.members)] = group.root @ terms[list(group.members)]
        parts: dict[bool, dict[str, float]] = {True: {}, False: {}}
        for i in np.flatnonzero(terms):
            parts[leaves[i]["independent"]][leaves[i]["uid"]] = float(terms[i])
        label, standard = _label(name, unit), scale * evaluation.combined
        numbers[_tag(name, numbers)] = {
            "CLASS": "IntermediateReal",
            "value": scale * (evaluation.estimate or 0.0),
            "label": label,
            "uid": uid,
            "u_components": _vector(parts[True]),
            "d_components": _vector(parts[False]),
            "i_components": _vector({uid: standard}),
        }
        nodes[uid] = [label, standard, _dof(evaluation.effective_dof)]
    archive = {
        "CLASS": "Archive",
        "version": _VERSION,
        "leaf_nodes": {leaf["uid"]: leaf for leaf in leaves},
        "tagged_real": numbers,
        "tagged_complex": {},
        "untagged_real": {},
        "intermediate_uids": nodes,
    }
    text = json.dumps(archive, indent=1, allow_nan=False)
    own = int.from_bytes(hashlib.sha256(text.encode()).digest()[:16])
    return text.replace('"(\\u0000, ', f'"({own}, ').encode() + b"\n"


def _is_native(group: Group, inputs: Sequence[Row]) -> bool:
    """Return whether GTC takes a group as it is. Any other is written as independent combinations."""
    return len(set(group.samples)) == 1 or all(math.isinf(inputs[i].dof) for i in group.members)


def _leaves(inputs: Sequence[Row], groups: Sequence[Group]) -> list[dict[str, Any]]:
    leaves: list[dict[str, Any]] = [
        {
            "CLASS": "LeafNode",
            "uid": f"({_OWN}, {count})",
            "label": _label(row.source, row.unit),
            "u": row.standard,
            "df": _dof(row.dof),
            "independent": True,
        }
        for count, row in enumerate(inputs, 1)
    ]
    for group in groups:
        uids, native = [leaves[i]["uid"] for i in group.members], _is_native(group, inputs)
        for i, coefficients in zip(group.members, group.matrix.tolist(), strict=True):
            if native:
                pairs = {uid: r for uid, r in zip(uids, coefficients, strict=True) if r}
                sample = uids if leaves[i]["df"] else []
                leaves[i] |= {"independent": False, "correlation": pairs, "ensemble": sample}
            else:
                leaves[i]["label"] += ", decorrelated"
    return leaves


def _vector(components: Mapping[str, float]) -> dict[str, Any]:
    return {"CLASS": "Vector", "index": list(components), "value": list(components.values())}


def _tag(name: str, taken: Container[str]) -> str:
    signed = re.sub(r"(?<!\w)[-−](?=\d)", "minus ", name).replace("+", " plus ")
    tag = "_".join(re.findall(r"\w+", signed, re.ASCII)) or "result"
    tag = f"_{tag}" if tag[0].isdigit() else tag
    while tag in taken:
        tag += "_"
    return tag


def _label(name: str, unit: str) -> str:
    return (f"{name} ({unit})" if unit else name).replace(_OWN, " ")


def _dof(dof: float) -> float | None:
    return float(dof) if math.isfinite(dof) else None
