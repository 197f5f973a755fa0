import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import maxdet
from maxdet.io.graphs import read_graph
from maxdet.io.matrix_market import read_matrix
from maxdet.io.text import escape_cell, unescape_cell

BANNER = "%%MatrixMarket matrix "


def read(folder, text, encoding="utf-8"):
    (folder / "graph").write_text(text, encoding)
    return read_graph(folder / "graph", ["a", "b b", "c"]).toarray()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "a,b b\nc,b b\n",
        "Source;Target;weight\r\nb b;a;0,5\r\n\r\nb b;c;1\r\nc;b b;1\r\n",
        "Known edges, 2024\n\nfrom;to\na;b b\nc;b b\n",
        "Known edges\na,b b\nc,b b\n",
        "sep=;\na;b b\nc;b b\n",
        "weight,target,kind,source\n1,a,x,b b\n2,c,y,b b\n",
        "0.5,a,b b\n0.7,c,b b\n",
        "# a comment\na\tb b\nc\tb b\nc\tc\n",
        '"a" "b b"\n"c" "b b"\n',
        BANNER + "coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n",
        BANNER + "coordinate real general\n% note\n3 3 3\n1 2 0.5\n3 2 -1e-3\n1 3 0\n",
        BANNER + "coordinate integer skew-symmetric\n3 3 2\n2 1 4\n3 2 1\n",
        BANNER + "coordinate complex hermitian\n3 3 2\n2 1 0 1\n3 2 1 0\n",
        BANNER + "array real symmetric\n3 3\n1\n1\n0\n1\n1\n1\n",
    ],
)
def test_a_chain_in_every_form(tmp_path, text, encoding):
    assert np.array_equal(read(tmp_path, text, encoding), np.eye(3, k=1) + np.eye(3, k=-1))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,c\nc,d\n", "Line 2 .* 'd'"),
        ("x,y\na,c\n", "Line 1 .* 'x'"),
        (BANNER + "coordinate real general\n3 3 1\n1 2.0 3\n", "2.0"),
        ("a,c\nc\n", "Line 2 .* two names"),
        (BANNER + "coordinate pattern general\n3 4 1\n1 2\n", "graph is 3 x 4"),
        (BANNER + "coordinate pattern general\n4 4 1\n1 2\n", "3 variables"),
        (BANNER + "coordinate real general\n3 3 1\n1 2 0,5\n", "0,5"),
        (BANNER + "coordinate real general\n3 3 2\n1 2 1\n", "not a readable"),
        (BANNER + "coordinate real general\n3 3 99999999999\n1 2 1\n", "too short"),
        (BANNER + "array real general\n9000000 9000000\n1\n", "too short"),
        (BANNER + "coordinate real general\n99999999999 99999999999 1\n1 2 1\n", "limit"),
    ],
)
def test_bad_graphs_are_named(tmp_path, text, message):
    with pytest.raises(maxdet.InputError, match=message):
        read(tmp_path, text)


@given(st.text("'=+-@ \ta1"))
def test_cells_are_never_formulas_and_read_back(name):
    assert not escape_cell(name).lstrip(" ").startswith(tuple("=+-@\t"))
    assert unescape_cell(escape_cell(name)) == name


@pytest.mark.parametrize("field", ["real", "integer"])
def test_numbers_as_fortran_writes_them(tmp_path, field):
    (tmp_path / "a").write_text(
        f"{BANNER}coordinate {field} general\n2 2 3\n1 1 +1.0\n1 2 1.5D+01\n+2 2 1e2\n"
    )
    assert read_matrix(tmp_path / "a").toarray().tolist() == [[1, 15], [0, 100]]
