"""A saved joint estimate: that of the block-diagonal matrix of all the groups' precisions."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from maxdet.io.saved import load_fields, save_fields
from maxdet.io.source import reading
from maxdet.runtime.errors import InputError

FORMAT_VERSION = 1
_BY_GROUP = ("losses", "logdets", "n_samples", "n_regressors")


def check_version(version: object, what: object) -> None:
    if version != FORMAT_VERSION:
        raise InputError(f"{what} has format version {version}: upgrade maxdet to read it.")


def save_joint(target: str | Path, fields: dict[str, Any]) -> None:
    facts = {"joint_version": FORMAT_VERSION, **fields}
    precisions = facts.pop("precisions")
    facts |= {name: list(facts[name].values()) for name in _BY_GROUP} | {"groups": list(precisions)}
    facts["precision"] = sparse.csr_array(sparse.block_diag(list(precisions.values()), "csr"))
    if facts["scales"] is not None:
        facts["scales"] = np.concatenate(list(facts["scales"].values()))
    save_fields(target, facts)


def load_joint(source: str | Path) -> dict[str, Any]:
    fields = load_fields(source)
    if "joint_version" not in fields:
        raise InputError(f"{source} holds one network, and no joint estimate.")
    check_version(fields.pop("joint_version"), source)
    with reading(Path(source), "saved joint estimate"):
        labels = list(map(_hashable, fields.pop("groups")))
        blocks = fields.pop("precision")
        n = blocks.shape[0] // max(len(labels), 1)
        spans = [slice(k * n, (k + 1) * n) for k in range(len(labels))]
        by_group = {name: fields[name] for name in _BY_GROUP}
        by_group["precisions"] = [blocks[span, span] for span in spans]
        if (scales := fields.setdefault("scales", None)) is not None:
            by_group["scales"] = [scales[span] for span in spans]
        return fields | {
            name: dict(zip(labels, values, strict=True)) for name, values in by_group.items()
        }


def _hashable(label: Any) -> Any:
    """JSON turns tuples into lists."""
    return tuple(map(_hashable, label)) if isinstance(label, list) else label
