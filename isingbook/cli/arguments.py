"""The command's options."""

import argparse
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

# These pass straight to read_responses, and to BayesianIsing.
READING = ["items", "exclude", "yes", "no", "cut", "missing"]
READING += ["header", "skip", "delimiter", "encoding", "sheet"]
SAMPLING = ["draws", "warmup", "chains"]


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """Parse the command line, or exit with a usage message."""
    parser = argparse.ArgumentParser(
        prog="isingbook", description="Learn an Ising network from yes/no answers."
    )
    parser.add_argument("--version", action="version", version=f"isingbook {version('isingbook')}")
    commands = parser.add_subparsers(dest="command", required=True)
    fit = commands.add_parser(
        "fit",
        help="fit a file of answers and write a report",
        description="Fit a file of answers, and write tables, a network and report.html.",
        usage="isingbook fit FILE --out DIR [options]",
        allow_abbrev=False,
    )
    _add_fit_options(fit)
    example = commands.add_parser("example", help="write a small simulated survey to try")
    example.add_argument(
        "file", nargs="?", type=Path, default=Path("example.csv"), help="default: example.csv"
    )
    example.add_argument("--overwrite", action="store_true", help="replace an existing file")
    for command in (fit, example):
        command.add_argument("--debug", action="store_true", help="show an error's traceback")

    args = parser.parse_args(argv)
    if args.command == "fit" and args.method == "elasso":
        given = [name for name in SAMPLING if getattr(args, name) is not None]
        if unused := given + ["resume"] * args.resume:
            fit.error(f"--{unused[0]} is for the Bayesian methods; eLasso runs no chains")
    return args


def _add_fit_options(fit: argparse.ArgumentParser) -> None:
    add = fit.add_argument
    add("file", type=Path, metavar="FILE", help="CSV, TSV, whitespace table, xlsx, SPSS or Stata")
    add("--out", type=Path, required=True, metavar="DIR", help="folder for the results")
    add(
        "--method",
        choices=["auto", "elasso", "dmh", "hmc", "langevin"],
        default="auto",
        type=str.lower,
        help="auto (the default) is hmc where that is quick, and otherwise langevin",
    )
    add("--seed", type=_at_least(0), metavar="N", help="default: drawn, and put in the report")
    add("--quiet", action="store_true", help="show only warnings and errors")
    add = fit.add_mutually_exclusive_group().add_argument
    add("--overwrite", action="store_true", help="replace earlier results in DIR")
    add("--resume", action="store_true", help="go on with a stopped run in DIR")

    add = fit.add_argument_group("items and coding").add_argument
    names: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "NAME"}
    values: dict[str, Any] = names | {"metavar": "VALUE"}
    lines: dict[str, Any] = names | {"metavar": "LINE", "type": _at_least(1)}
    add("--items", **names, help="columns to use, by name or by a pattern such as 'q*'")
    add("--exclude", **names, help="columns to leave out")
    add("--yes", **values, help="what becomes 1")
    add("--no", **values, help="what becomes 0")
    add("--cut", type=float, metavar="X", help="on a rating scale, the lowest answer to become 1")
    add("--missing", **values, help="what marks a missing answer, such as 9 or -99")

    add = fit.add_argument_group("layout (worked out from the file unless given)").add_argument
    add("--header", action=argparse.BooleanOptionalAction, help="whether a row names the columns")
    add("--skip", **lines, help="lines to ignore")
    add("--delimiter", metavar="CHAR", help="a character, or tab, comma, semicolon or space")
    add("--encoding", metavar="NAME", help="code page of a text file, such as cp1252 or cp949")
    add("--sheet", metavar="NAME", help="sheet of a workbook")

    add = fit.add_argument_group("chains").add_argument
    add("--draws", type=_at_least(1), metavar="N", help="per chain; default: the sampler's")
    add("--warmup", type=_at_least(0), metavar="N", help="per chain; default: the sampler's")
    add("--chains", type=_at_least(1), metavar="N", help="default: 2")
    add("--jobs", type=_at_least(1), default=-1, metavar="N", help="chains at once; default: auto")
    add(
        "--checkpoint-every",
        type=float,
        default=15,
        metavar="SECONDS",
        help="time between saves; default: 15",
    )


def _at_least(least: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number, {least} or more")
        return int(text)

    return whole_number
