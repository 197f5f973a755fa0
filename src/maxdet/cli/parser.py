"""The commands and their options."""

import argparse
from typing import Any, NoReturn

import maxdet

_FIT_EXAMPLES = """examples:
  maxdet fit returns.csv --standardize --alpha 0.4 --out edges.csv --plot network.png
  maxdet fit genes.tsv.gz --transpose --drop-constant --standardize --select ebic --out genes.csv
  maxdet fit proteinGroups.txt --transpose --samples 'LFQ *' --standardize --alpha 0.5 --out -
  maxdet fit survey.xlsx --exclude group 'note_*' --na-values 99 --missing drop --alpha 0.1 --out -
  maxdet fit items.csv --correlation polychoric --select ebic --bootstrap 1000 --out edges.csv
  maxdet fit scores.csv --covariates age sex --fdr 0.05 --out edges.csv --nodes nodes.csv
  maxdet fit taxa.tsv --transpose --transform clr --standardize --select stars --out edges.csv
  maxdet fit cells.csv --by condition --standardize --alpha 0.2 --coupling 0.05 --out edges.csv
  maxdet fit huge.npy --n-edges 500000 --checkpoint tiles/ --out estimate.npz

exit status: 0 solved, 2 bad input (nothing written), 3 written but not converged"""
_CONTRAST_EXAMPLES = """examples:
  maxdet contrast items.csv --by gender --standardize --missing drop --out edges.csv --plot both.png
  maxdet contrast visits.csv --by visit --subjects patient --standardize --alpha 0.1
  maxdet contrast genes.tsv --transpose --covariate-file samples.csv --by tissue --standardize"""
_COMPLETE_EXAMPLES = "example:\n  maxdet complete partial.mtx --out precision.mtx"
_WARM_UP_EXAMPLES = "example:\n  NUMBA_CACHE_DIR=/opt/kernels maxdet warm-up"
_REPRODUCE_EXAMPLES = """examples:
  maxdet reproduce test
  maxdet reproduce mine.yaml --cores 8 --config seeds=[0,1,2]"""

_NAMES: Any = {"nargs": "+", "action": "extend", "default": [], "metavar": "NAME"}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see --help).\n")


def parse(argv: list[str]) -> argparse.Namespace:
    parser = _Parser(prog="maxdet", description=maxdet.__doc__, epilog=_FIT_EXAMPLES)
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.add_argument("--version", action="version", version=f"maxdet {maxdet.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, function: str, summary: str, examples: str) -> Any:
        style: Any = {"formatter_class": parser.formatter_class, "allow_abbrev": False}
        added = commands.add_parser(
            name, help=summary, description=summary, epilog=examples, **style
        )
        added.set_defaults(command=function)
        return added

    _fit(command("fit", "fit:fit", "Estimate a network from samples.", _FIT_EXAMPLES))
    summary = "Test whether groups of samples have the same network."
    _contrast(command("contrast", "contrast:contrast", summary, _CONTRAST_EXAMPLES))
    complete = command(
        "complete", "fit:complete", "Find a max-det completion's inverse.", _COMPLETE_EXAMPLES
    )
    complete.add_argument("data", metavar="MATRIX.mtx", help="symmetric; its zeros are filled in")
    complete.add_argument(
        "--ordering", choices=["auto", "amd", "metis", "mmd", "natural"], default="auto"
    )
    _shared(complete)
    summary = "Compile every kernel now, so that no later run waits."
    _threads_and_quiet(command("warm-up", "warm_up:warm_up", summary, _WARM_UP_EXAMPLES))
    reproduce = command(
        "reproduce", "bench:reproduce", "Run the benchmark here.", _REPRODUCE_EXAMPLES
    )
    reproduce.usage = "maxdet reproduce [SUITE] [snakemake options]"
    compare = command(
        "compare",
        "bench:compare",
        "Show what changed between two result folders.",
        "example:\n  maxdet compare results/reference/data results/data",
    )
    compare.add_argument("first", metavar="A")
    compare.add_argument("second", metavar="B")
    if argv[:1] == ["reproduce"] and argv[1:2] not in (["-h"], ["--help"]):
        return parser.parse_args(argv[:1], argparse.Namespace(rest=argv[1:]))
    return parser.parse_args(argv)


def _fit(parser: Any) -> None:
    parser.add_argument(
        "data",
        metavar="DATA",
        help="CSV, TSV, Excel, Parquet, SPSS, Stata, SAS, R, GCT, 10x, BIOM, .h5ad, .npy or .mtx",
    )
    penalty = parser.add_argument_group("which edges (give one)").add_mutually_exclusive_group(
        required=True
    )
    penalty.add_argument("--alpha", type=float, metavar="A")
    penalty.add_argument("--n-edges", type=int, metavar="K", help="the alpha that keeps K pairs")
    penalty.add_argument(
        "--select", choices=["cv", "ebic", "stars"], help="choose alpha from the data"
    )
    penalty.add_argument(
        "--fdr", type=float, metavar="Q", help="no alpha: test edges at this false discovery rate"
    )

    model = parser.add_argument_group("model").add_argument
    _covariance_and_penalty(model)
    model("--start", metavar="FILE.npz", help="begin from this saved estimate")
    model("--covariance", action="store_true", help="DATA is a covariance (a table, or .mtx)")
    model(
        "--n-samples",
        type=int,
        metavar="N",
        help="the samples behind a --covariance, or for EBIC under --missing pairwise",
    )
    model("--method", choices=["exact", "mdmc"], default="exact", help="mdmc is approximate")
    _joint(parser)
    _adjustments(parser)
    _selection(parser)
    _latent(parser)
    _reading(parser)
    _large_problems(parser)
    _shared(parser)
    parser.add_argument(
        "--groups",
        metavar="FILE",
        help="colour --plot by this list of variables and their groups (default: by community)",
    )
    add = parser.add_argument_group("more tables (.csv, .tsv or -)").add_argument
    add("--matrix", metavar="FILE", help="the square table of partial correlations")
    add("--nodes", metavar="FILE", help="each variable's centralities and community")
    add("--measures", **_NAMES, help="the columns of --nodes, such as degree or betweenness")


def _contrast(parser: Any) -> None:
    parser.set_defaults(covariance=False)
    parser.add_argument("data", metavar="DATA", help="a table of samples, as for fit")
    add = parser.add_argument_group("the test").add_argument
    add("--by", required=True, metavar="COLUMN", help="holds each sample's group")
    add("--subjects", metavar="COLUMN", help="for paired samples: holds whom each is of")
    add("--permutations", type=int, default=1000, metavar="K", help="default: 1000")
    add("--seed", type=int, default=0, help="fixes the permutations (default: 0)")
    add("--no-align", dest="align", action="store_false", help="leave in the groups' means")

    penalty = parser.add_argument_group("alpha (by default, EBIC in each group and permutation)")
    add = penalty.add_mutually_exclusive_group().add_argument
    add("--alpha", type=float, metavar="A", help="the same for every fit")
    add("--select", choices=["cv", "ebic", "stars"], help="the rule that chooses it")
    add = penalty.add_mutually_exclusive_group().add_argument
    add("--alphas", type=float, nargs="+", metavar="A", help="try these alphas, and no others")
    add("--n-alphas", type=int, metavar="K", help="the steps of the search (default: 20)")
    add = penalty.add_argument
    add("--min-ratio", type=float, metavar="R", help="try all steps, down to R times the first")
    add("--gamma", type=float, default=0.5, help="ebic: the weight on size (default: 0.5)")
    add("--refit", action="store_true", help="ebic: score unshrunken estimates")
    add("--threshold", type=float, default=0.1, metavar="T", help="stars: the most instability")
    add("--effort", type=float, default=1.0, metavar="X", help="search X times as long")

    _covariance_and_penalty(parser.add_argument_group("model").add_argument)
    _adjustments(parser)
    _reading(parser)
    _large_problems(parser)
    add = parser.add_argument
    add("--out", metavar="FILE", help="the edges, their differences and p-values: .csv, .tsv or -")
    add("--plot", metavar="FILE", help="draw the networks side by side: .png, .pdf or .svg")
    add("--groups", metavar="FILE", help="colour --plot by this list of variables and their groups")
    _running(parser)


def _covariance_and_penalty(model: Any) -> None:
    model("--standardize", action="store_true", help="use correlations")
    model(
        "--correlation",
        choices=["pearson", "spearman", "normal_scores", "polychoric"],
        default="pearson",
        help="ranks resist outliers; polychoric is for ordinal answers",
    )
    model("--penalize-diagonal", action="store_true", help="add alpha to the variances")
    model("--assume-centered", action="store_true", help="take the mean to be zero")
    model("--prior", metavar="GRAPH", help="the allowed edges: Matrix Market, a list, or GMT sets")


def _reading(parser: Any) -> None:
    table = parser.add_argument_group("reading").add_argument
    either = argparse.BooleanOptionalAction
    table("--transpose", action=either, help="the variables are in rows, as in GCT, 10x and BIOM")
    table("--columns", **_NAMES, help="fit only these variables: names or shell patterns")
    table("--samples", **_NAMES, help="fit only these samples: names or shell patterns")
    table("--exclude", **_NAMES, help="leave out these variables, or samples")
    table("--keep", **_NAMES, help="take these as data, whatever they look like")
    table(
        "--na-values",
        **_NAMES | {"metavar": "CODE"},
        help="what stands for a missing value; NAME=CODE for some variables only",
    )
    table(
        "--missing",
        choices=["drop", "pairwise"],
        help="leave out the samples that miss a value, or use those that have both of a pair",
    )
    table("--drop-constant", action="store_true", help="leave out constant variables")
    table("--header", action=either, help="whether the first row holds names")
    table("--row-labels", action=either, help="whether the first column holds labels")
    table("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or ,")
    table("--sheet", metavar="NAME", help="of an Excel workbook (default: the first visible)")
    table("--layer", metavar="NAME", help="of an .h5ad file (default: X), or a kind of 10x feature")
    table("--object", metavar="NAME", help="the data frame or matrix, if an R file has several")
    table("--gene-names", choices=["symbol", "id"], help="for a file that has both")
    table("--table", type=int, metavar="K", help="of several tables under one another, from 1")


def _large_problems(parser: Any) -> None:
    screening = parser.add_argument_group("large problems").add_argument
    screening("--memory-limit", type=float, metavar="GB", help="working memory")
    screening("--checkpoint", metavar="FOLDER", help="keep finished work, and resume from it")
    screening("--scheduler", metavar="ADDRESS", help="screen and resample on this Dask cluster")
    screening("--kernel", default="auto", help="auto, int8, float32 or float64")


def _joint(parser: Any) -> None:
    add = parser.add_argument_group("groups of samples, with --alpha or --select ebic").add_argument
    add("--by", metavar="COLUMN", help="fit a network for each label in this column, jointly")
    add("--coupling", type=float, metavar="B", help="how alike to make them (default: by EBIC)")
    add(
        "--joint",
        choices=["group", "fused", "sequential"],
        help="favour the same edges (default), the same values, or those of consecutive groups",
    )
    add("--weights", choices=["equal", "samples"], help="of the groups (default: equal)")


def _adjustments(parser: Any) -> None:
    add = parser.add_argument_group("adjustments, in the order in which they are made").add_argument
    add("--transform", choices=["clr"], help="centred log-ratios, for counts of a composition")
    add("--covariates", **_NAMES, help="regress these out: numbers, or words for categories")
    add("--covariate-file", metavar="FILE", help="holds the covariates, with a row for each sample")
    add("--categories", **_NAMES, help="covariates whose numbers are codes, such as a batch's")
    add("--factors", type=int, default=0, metavar="K", help="regress out K principal components")


def _latent(parser: Any) -> None:
    group = parser.add_argument_group("hidden factors, with --alpha or --select ebic")
    either = group.add_mutually_exclusive_group().add_argument
    either("--latent", type=float, metavar="MU", help="fit hidden factors too, at this penalty")
    either("--latent-rank", metavar="K", help="fit K hidden factors too; auto counts them")
    group.add_argument("--loadings", metavar="FILE", help="each variable's loadings on them")
    group.add_argument("--scores", metavar="FILE", help="each sample's scores on them")


def _selection(parser: Any) -> None:
    add = parser.add_argument_group("with --select").add_argument
    add("--alphas", type=float, nargs="+", metavar="A", help="try these alphas, and no others")
    add("--effort", type=float, metavar="X", help="search X times as long before giving up")
    add("--gamma", type=float, default=0.5, help="ebic: the weight on size (default: 0.5)")
    add("--refit", action="store_true", default=None, help="ebic: score unshrunken estimates")
    add("--folds", type=int, metavar="K", help="cv: consecutive folds (default: 5)")
    add("--n-subsamples", type=int, metavar="K", help="stars: subsamples (default: 20)")
    add("--threshold", type=float, metavar="T", help="stars: the most instability (default: 0.1)")
    add("--select-plot", metavar="FILE", help="draw the score against alpha")

    add = parser.add_argument_group("stability").add_argument
    add("--bootstrap", type=int, metavar="B", help="add each edge's interval over B resamples")
    add("--bootstrap-plot", metavar="FILE", help="draw the strongest edges' intervals")
    add("--seed", type=int, default=0, help="fixes subsamples and resamples (default: 0)")


def _shared(parser: Any) -> None:
    add = parser.add_argument
    add("--out", required=True, metavar="FILE", help=".csv, .tsv, .mtx, .npz, .graphml, or -")
    add("--plot", metavar="FILE", help="draw the network: .png, .pdf or .svg")
    _running(parser)


def _running(parser: Any) -> None:
    add = parser.add_argument
    add("--tol", type=float, default=1e-7, help="the tolerance (default: 1e-7)")
    add("--max-iter", type=int, default=500, metavar="K", help="the most Newton steps")
    _threads_and_quiet(parser)


def _threads_and_quiet(parser: Any) -> None:
    add = parser.add_argument
    add("--threads", type=int, metavar="K", help="default: every core")
    add(
        "--quiet",
        "-q",
        action="store_true",
        help="print only warnings, errors and what a guess left out",
    )
