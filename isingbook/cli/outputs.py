"""The files that a fit leaves: tables, figures, the network, the draws and the report."""

import csv
from pathlib import Path

import networkx as nx
import pandas as pd

from isingbook.cli.analysis import Analysis
from isingbook.cli.report import draw_figures, render_report


def write_outputs(folder: Path, analysis: Analysis, cautions: list[str]) -> None:
    """Write every result into ``folder``."""
    tables = {"edges": analysis.edges, "thresholds": analysis.thresholds}
    graph, drawn = analysis.fit.model_.to_networkx(), analysis.drawn.set_index(["item_a", "item_b"])
    details = drawn.filter(["pip", "lower", "upper", "verdict", "caution"])
    nx.set_edge_attributes(graph, details.to_dict("index"))
    nx.write_graphml(graph, folder / "network.graphml")
    if posterior := analysis.posterior:
        posterior.save(folder / "posterior.npz")
        tables["centrality"] = posterior.centrality()
        tables["predictability"] = posterior.predictability(analysis.responses)
    if comparison := analysis.comparison:
        comparison.save(folder / "comparison.npz")
        tables["comparison-edges"] = comparison.edges()
        tables["comparison-thresholds"] = comparison.thresholds()
    for name, table in tables.items():
        _write_csv(table, folder / f"{name}.csv")
    report = render_report(analysis, draw_figures(analysis, folder), cautions)
    (folder / "report.html").write_text(report, encoding="utf-8", errors="replace")


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table that a spreadsheet opens as it is, taking no item's name for a formula."""
    names, signs = table.filter(regex="^item"), tuple("=+-@＝＋－＠")
    table = table.assign(**names.map(lambda name: f"'{name}" if name.startswith(signs) else name))
    text = table.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig")  # Excel needs a BOM
