import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from scipy import linalg
from scipy.spatial.distance import pdist

import maxdet
from maxdet.io.groups import read_groups


def cliques(sizes, prefix="v"):
    """A fit with one complete component of each size."""
    c = linalg.block_diag(*(0.5 * np.eye(size) + 0.5 for size in sizes))
    return maxdet.graphical_lasso(pd.DataFrame(c).add_prefix(prefix), 0.1, precomputed=True)


def drawn(result, **choices):
    return result.plot_network(Figure((9, 9), layout="constrained").add_subplot(), **choices)


def colours_and_legend(axes):
    """Nodes are named in the order in which they are drawn."""
    colours = map(tuple, axes.collections[1].get_facecolors())
    by_name = dict(zip((text.get_text() for text in axes.texts), colours, strict=True))
    parts = [sorted(k for k in by_name if by_name[k] == own) for own in set(by_name.values())]
    return sorted(parts), [text.get_text() for text in axes.get_legend().get_texts()[2:]]


@pytest.mark.slow
@pytest.mark.parametrize("prefix", ["v", "a rather long name "])
def test_neither_labels_nor_nodes_overlap(prefix):
    axes = drawn(cliques([25, 10, 6, 3, *[2] * 15], prefix))
    axes.figure.draw_without_rendering()
    boxes = [Text.get_window_extent(text) for text in axes.texts]
    assert len(boxes) >= (74 if prefix == "v" else 40)
    assert not any(a.overlaps(b) for k, a in enumerate(boxes) for b in boxes[:k])
    assert (f"{len(boxes)} are named" in axes.get_title()) == (len(boxes) < 74)
    nodes = axes.collections[1]
    diameter = np.sqrt(nodes.get_sizes()[0]) * axes.figure.dpi / 72
    assert pdist(axes.transData.transform(nodes.get_offsets())).min() > diameter


def test_colours_follow_communities_or_given_groups():
    result = cliques([3, 2])
    parts, legend = colours_and_legend(drawn(result))
    assert parts == [["v0", "v1", "v2"], ["v3", "v4"]] and len(legend) == 2
    given = {"v4": "_$x$", "v0": "_$x$", "v1": "b", "unknown": "c"}
    for groups in (given, pd.Series(given), ["_$x$", "b", None, np.nan, "_$x$"]):
        parts, legend = colours_and_legend(drawn(result, groups=groups))
        assert parts == [["v0", "v4"], ["v1"], ["v2", "v3"]]
        assert legend == [r"_\$x\$ (2)", "b (1)", "others (2)"]
    assert colours_and_legend(drawn(result, groups=None)) == ([[f"v{k}" for k in range(5)]], [])
    for groups in ("sector", {"x": 1}, [1, 2]):
        with pytest.raises(maxdet.InputError, match="groups"):
            drawn(result, groups=groups)


def test_a_file_of_groups(tmp_path):
    def read(text):
        (tmp_path / "groups.csv").write_text(text)
        return read_groups(tmp_path / "groups.csv", ["a", "b", "c"])

    expected = {"a": "Health Care", "b": "a"}
    assert read("Sectors\nname;sector\na;Health Care\nb;a\nz;Energy\n") == expected
    assert read(',name,sector\n0,a,"Health Care"\n1,b,a\n') == expected
    assert read("Health\u00a0Care,a\na,b\n,c\n") == expected
    assert read("name,label,Group\na,x,Health Care\nb,y,a\nc,z,\n") == expected
    for text, message in (
        ("a,\nb,\n", "No line"),
        ("x,1\n", "No line"),
        ("a,1\na,2\n", "Line 2 .* second group"),
        ("a Health Care\nb Energy\n", "different numbers of columns"),
    ):
        with pytest.raises(maxdet.InputError, match=message):
            read(text)
