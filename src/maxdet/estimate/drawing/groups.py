"""Which nodes share a colour."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import networkx as nx
from scipy import sparse

from maxdet.estimate.centrality import centralities
from maxdet.problem.validation import Names
from maxdet.runtime.errors import InputError

# "community"; a group for each name, or for each variable in order; or None for one colour.
Groups: TypeAlias = str | Mapping[Any, Any] | Iterable[Any] | None

# Light enough for black text on them.
_COLOURS = (
    *("#56b4e9", "#f0a830", "#4cc79a", "#e394c0", "#f0e442", "#a394e8"),
    *("#f4795b", "#b5dc6a", "#b98b64", "#a5e8ec", "#f8cfb0", "#6f93b5"),
)
_GREY = "#cfcfcf"


class Group(NamedTuple):
    title: str
    colour: str
    nodes: list[int]


def coloured_groups(
    groups: Groups, graph: nx.Graph, precision: sparse.csr_array, names: Names
) -> list[Group]:
    """The largest groups get a colour each. The last entry, in grey, may hold all the rest."""
    known = list(range(precision.shape[0]) if names is None else names)
    if groups is None:
        found = []
    elif isinstance(groups, str):
        found = _communities(groups, graph, precision, known)
    else:
        members: dict[str, list[int]] = {}
        given = _in_order(groups, known)
        for node in sorted(graph):
            if not _is_blank(given[node]):
                members.setdefault(str(given[node]), []).append(node)
        found = list(members.items())
    found.sort(key=lambda group: -len(group[1]))
    coloured = [
        Group(title, colour, nodes) for (title, nodes), colour in zip(found, _COLOURS, strict=False)
    ]
    if rest := sorted(set(graph).difference(*(group.nodes for group in coloured))):
        coloured.append(Group("others", _GREY, rest))
    return coloured


def _communities(
    word: str, graph: nx.Graph, precision: sparse.csr_array, names: list[Any]
) -> list[tuple[str, list[int]]]:
    """The drawn nodes of each community of the whole network, named after the strongest."""
    if word != "community":
        raise InputError(f'groups must be "community", a mapping, a list or None, not {word!r}.')
    found = centralities(precision, ["community", "strength"])
    members: dict[int, list[int]] = {}
    for node in sorted(graph):
        members.setdefault(found["community"][node], []).append(node)
    return [
        (f"around {names[max(nodes, key=found['strength'].__getitem__)]}", nodes)
        for nodes in members.values()
    ]


def _in_order(groups: Any, names: list[Any]) -> list[Any]:
    if hasattr(groups, "items"):  # a mapping, or a pandas Series
        by_name = {str(name): group for name, group in groups.items()}
        if by_name.keys() & set(map(str, names)):
            return [by_name.get(str(name)) for name in names]
        if isinstance(groups, Mapping) or list(by_name) != list(map(str, range(len(names)))):
            raise InputError("groups names none of the variables.")
    if len(listed := list(groups)) != len(names):
        raise InputError(f"groups has {len(listed):,} entries, for {len(names):,} variables.")
    return listed


def _is_blank(group: Any) -> bool:
    return str(group) in ("", "None", "nan", "<NA>")
