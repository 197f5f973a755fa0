"""Advice is tested by following it: each flag that a message about a table names is given."""

import ast
import io
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from oracles import ROOT

from maxdet.cli.inputs import load_inputs
from maxdet.cli.parser import parse

RNG = np.random.default_rng(0)
ROWS = np.arange(40)
DATA = pd.DataFrame(RNG.normal(size=(40, 4)).round(3), [f"s{k}" for k in ROWS], list("abcd"))
GENES = pd.DataFrame(RNG.poisson(RNG.lognormal(5, 1, (12, 1)), (12, 6)))
GENES = GENES.add_prefix("S").add_prefix("g", axis=0)
ITEMS = pd.DataFrame(RNG.integers(0, 4, (40, 5))).add_prefix("q")
MIXED = DATA.assign(b=DATA.b.astype(object).mask(ROWS == 3, "refused"))
BARE = {"index": False, "header": False}
NUMBERED = pd.DataFrame(np.vstack([[5104321, 618207, 2330954, 407713, 7011], ITEMS]))
SHEET = pd.DataFrame({"age": 20 + ROWS * 7 % 31}, DATA.index)


def as_npy(table):
    np.save(file := io.BytesIO(), table)
    return file.getvalue()


# A file, the flags that it is first read with, and each way out that the message must name.
CASES = {
    "a word": (MIXED.to_csv(), "", ["--exclude b", "--na-values refused", "--columns => a c"]),
    "many words": (
        pd.DataFrame(RNG.choice(["Never", "Often"], (40, 30))).add_prefix("w").join(ITEMS).to_csv(),
        "",
        ["--exclude 'w*'"],
    ),
    "words down a sample": (
        GENES.assign(cover=[f"{k}%" for k in range(12)]).to_csv(),
        "--transpose",
        ["--exclude cover", "--samples => 'S*'"],
    ),
    "words along a sample": (
        DATA.astype(object).mask(np.outer(ROWS == 5, [True] * 4), "lost").to_csv(),
        "",
        ["--exclude s5"],
    ),
    "odd names": (
        DATA.assign(**{"-log p": "<1", "n_samples": "<2", "it's": "<3"}).to_csv(),
        "",
        ["--exclude '[-]log p' n_samples 'it'\"'\"'s'"],
    ),
    "a gap": (
        DATA.assign(b=DATA.b.mask(ROWS == 3)).to_csv(),
        "",
        ["--missing drop", "--missing pairwise", "--exclude b"],
    ),
    "an empty column among samples": (
        GENES.assign(Reverse=np.nan).to_csv(),
        "--transpose",
        ["--exclude Reverse"],
    ),
    "gaps in every variable": (
        DATA.mask(np.eye(40, 4, dtype=bool)).to_csv(),
        "",
        ["--missing drop"],
    ),
    "a triangle": (DATA.corr().where(np.tri(4, dtype=bool)).to_csv(), "", ["--covariance"]),
    "a constant": (DATA.assign(e=1.5).to_csv(), "", ["--drop-constant"]),
    "a code": (
        DATA.assign(b=DATA.b.mask(ROWS < 3, -999)).to_csv(),
        "--missing drop",
        ["--na-values -999", "--keep b"],
    ),
    "a machine's code": (
        DATA.assign(b=DATA.b.mask(ROWS < 3, -1e30)).to_csv(),
        "--missing drop",
        ["--na-values=-1e+30"],
    ),
    "two codes": (
        ITEMS.assign(q1=[7, 9, *ITEMS.q1[2:]]).to_csv(),
        "--missing drop",
        ["--na-values 7 9"],
    ),
    "a total": (
        pd.concat([DATA, DATA.agg(["sum"])]).to_csv(),
        "",
        ["--exclude sum", "--keep sum"],
    ),
    "statistics": (
        GENES.assign(pvalue=RNG.random(12), effect=RNG.normal(size=12)).to_csv(),
        "--transpose",
        ["--samples 'S*'", "--exclude pvalue effect", "--keep pvalue effect"],
    ),
    "statistics beside unrelated names": (
        GENES.set_axis(list("uvwxyz"), axis=1).assign(p=RNG.random(12)).to_csv(),
        "--transpose",
        ["--samples => '[u-z]'"],
    ),
    "a counter": (DATA.assign(it=ROWS % 8).to_csv(), "", ["--exclude it", "--keep it"]),
    "a counter with no name": (DATA.assign(it=ROWS % 8).to_csv(**BARE), "", ["--exclude 4"]),
    "row numbers with gaps": (
        DATA.set_axis(ROWS**2).to_csv(header=False),
        "",
        ["--row-labels", "--no-row-labels"],
    ),
    "even steps in a first row": (
        DATA.set_axis(ROWS / 2 + 0.25).reset_index().T.to_csv(**BARE),
        "--transpose",
        ["--header", "--no-header"],
    ),
    "numeric names": (NUMBERED.to_csv(**BARE), "", ["--header", "--no-header"]),
    "numeric names in an array": (as_npy(NUMBERED), "", ["--no-header"]),
    "numeric names down": (
        NUMBERED.T.to_csv(**BARE),
        "--transpose",
        ["--row-labels", "--no-row-labels"],
    ),
    "years above fractions": (
        DATA.set_axis([1999, 2005, 2011, 2020], axis=1).to_csv(index=False),
        "",
        ["--header", "--no-header"],
    ),
    "a name too few": (
        DATA.set_axis(ROWS / 4).to_csv(index_label=False),
        "",
        ["--row-labels"],
    ),
    "a doubtful comma": (
        ITEMS.map(lambda x: f"{x + 1},{x}25").to_csv(sep="\t"),
        "",
        ["--decimal ,", "--decimal ."],
    ),
    "a doubtful point": (
        (GENES * 9).map("{:,}".format).to_csv(sep=";").replace(",", "."),
        "--transpose",
        ["--decimal ,"],
    ),
    "points beside decimal commas": (
        DATA.assign(e=[f"1.{200 + k * 7 % 31},5" for k in ROWS]).to_csv(sep=";", decimal=","),
        "",
        ["--decimal ,"],
    ),
    "a late comma": (
        pd.concat([ITEMS * 300, ITEMS * 300, ITEMS[:1].assign(q2="1,200")]).to_csv(index=False),
        "",
        ["--decimal ."],
    ),
    "two tables": (f"{DATA.to_csv()}\n{(2 * DATA).to_csv()}", "", ["--table 1", "--table 2"]),
    "too few tables": (DATA.to_csv(), "--table 2", ["--table 1"]),
    "samples by number": (
        DATA.set_axis(ROWS * 7 % 40 + 0.5).to_csv(header=False),
        "--samples '1*'",
        ["--row-labels"],
    ),
    "a covariate with a word": (
        MIXED.to_csv(),
        "--covariates b --missing drop",
        ["--na-values => refused", "--categories b"],
    ),
    "a covariate with a gap": (
        DATA.assign(b=DATA.b.mask(ROWS == 3)).to_csv(),
        "--covariates b",
        ["--missing drop"],
    ),
    "a covariate elsewhere": (DATA.to_csv(), "--covariates age", ["--covariate-file => sheet.csv"]),
    "a category that is no covariate": (
        DATA.join(SHEET).to_csv(),
        "--covariates a --categories age",
        ["--covariates age"],
    ),
    "a sample with no row": (
        DATA.rename({"s7": "new"}).to_csv(),
        "--covariates age --covariate-file sheet.csv",
        ["--exclude new"],
    ),
    "samples with numbers for names": (
        DATA.set_axis(ROWS * 7 % 40 + 0.5).to_csv(header=False),
        "--covariates age --covariate-file numbered.csv",
        ["--row-labels"],
    ),
}
# Words that name a flag without advising it.
NO_ADVICE = re.compile(
    r"--\S+( asks)?$|.* matches no |--na-values cannot|Applying --|--samples needs|.*--sheet picks"
)


@pytest.fixture
def said(command, monkeypatch):
    """The status and the message of a command that reads the table, and fits nothing."""
    SHEET.to_csv("sheet.csv")
    SHEET.set_axis(ROWS + 0.5).to_csv("numbered.csv")

    def only_read(arguments):
        from maxdet.cli.console import console

        with console(arguments) as say:
            load_inputs(arguments, say)
        return 0

    monkeypatch.setattr("maxdet.cli.fit.fit", only_read)

    def saying(text, flags):
        Path("data.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        status, _, err = command(f"fit data.csv --alpha 0.1 --out - --quiet {flags}")
        return status, "".join(re.findall("(?:maxdet|Warning): .*", err))

    return saying


@pytest.mark.parametrize("case", CASES)
def test_advice_works(said, case):
    text, flags, ways = CASES[case]
    message = said(text, flags)[1]
    for way in ways:
        assert way.partition(" => ")[0] in message
        if way == "--na-values refused":  # what is then missing has advice of its own
            way += " --missing drop"
        assert said(text, f"{flags} {way.replace(' => ', ' ')}") == (0, "")


def advice_in(filename):
    """The longest piece of each string that names a flag, docstrings aside."""
    tree = ast.parse(filename.read_text("utf-8"))
    docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    for node in ast.walk(tree):
        is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
        if is_text and node not in docstrings and re.search(r"(^|[ (])--[a-z]", node.value):
            yield node.value


def test_no_advice_is_left_untried(said):
    messages = "\n".join(said(text, flags)[1] for text, flags, _ in CASES.values())
    folders = ("roles", "covariates", "framing", "bulk")
    names = ("cells", "delimited", "excel", "layout", "sheets")
    files = [file for name in folders for file in (ROOT / "src/maxdet/io" / name).glob("*.py")]
    files += [ROOT / f"src/maxdet/io/{name}.py" for name in names]
    pieces = [piece for file in files for piece in advice_in(file) if not NO_ADVICE.match(piece)]
    assert len(pieces) > 20
    assert [piece for piece in pieces if piece not in messages] == []


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        ("--alpha 0.1 --groups g.csv", "--plot => p.png"),
        ("--alpha 0.1 --bootstrap-plot p.png", "--bootstrap => 10"),
        ("--alpha 0.1 --measures degree", "--nodes => n.csv"),
        ("--alpha 0.1 --categories a", "--covariates => a"),
        ("--alpha 0.1 --coupling 0.1", "--by => a"),
        ("--alpha 0.1 --covariate-file s.csv", "--covariates => a"),
        ("--covariance --select ebic", "--n-samples => 40"),
        ("--covariance --fdr 0.1", "--n-samples => 40"),
        ("--covariance --n-samples 40 --select cv", "--select ebic"),
        ("--select cv --refit", "--select ebic"),
        ("--select ebic --folds 3", "--select cv"),
        ("--select ebic --threshold 0.05", "--select stars"),
        ("--select ebic --method mdmc", "--method exact"),
        ("--alpha 0.1 --bootstrap 10 --method mdmc", "--method exact"),
    ],
)
def test_advice_on_flags_that_conflict(command, flags, advice):
    from maxdet.cli.conflicts import refuse_conflicts

    line = f"fit data.csv --out x.csv {flags}"
    status, _, err = command(line)
    assert status == 2 and advice.partition(" => ")[0] in err
    refuse_conflicts(parse(shlex.split(f"{line} {advice.replace(' => ', ' ')}")))


@pytest.mark.slow
def test_what_a_guess_removes_is_said_under_quiet(command):
    DATA.assign(subject=ROWS // 4, Total=DATA.sum(axis=1)).to_csv("data.csv", index_label="who")
    status, _, err = command("fit data.csv --alpha 0.1 --out - --quiet")
    assert status == 0 and "'subject'" in err and "'Total'" in err and "'who'" not in err
    status, _, err = command("fit data.csv --alpha 0.1 --out - --keep subject Total")
    assert status == 0 and "6 variables" in err and "Left out" not in err


def test_a_refused_table_leaves_no_file(command, here):
    for case in ("two tables", "many words", "a total"):
        (here / "data.csv").write_text(CASES[case][0])
        status, out, err = command("fit data.csv --alpha 0.1 --out edges.csv")
        assert (status, out, err.count("\n")) == (2, "", 1)
        assert [file.name for file in here.iterdir()] == ["data.csv"]
