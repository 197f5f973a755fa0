"""The figures of measurements: as one long table to compute with, and as tidy ones to read."""

from maxdet.bench.reporting.formats import Table, number
from maxdet.bench.storage import Record


def measurements_table(records: list[Record]) -> Table:
    """A line for each figure, and for each failure."""
    rows = []
    for record in records:
        for figure in record["figures"]:
            place = [", ".join(_labels(figure).values()), figure.get("column", "")]
            value = [number(figure["value"]), figure["unit"]]
            rows.append([record["name"], figure["what"], *place, *value])
        if record["status"] != "ok":
            rows.append([record["name"], record.get("message", ""), "", "", record["status"], ""])
    header = ["name", "what", "row", "column", "value", "unit"]
    caption = "Each measurement ran alone, in a process of its own."
    table = Table("measurements", "Measurements", caption, header, rows)
    if any(row[2] or row[3] for row in rows):
        return table
    return table.only(["name", "what", "value", "unit"])


def by_measurement(records: list[Record]) -> dict[str, list[Record]]:
    """One measurement has a record for each size at which a suite lists it."""
    grouped: dict[str, list[Record]] = {}
    for record in records:
        grouped.setdefault(record["name"], []).append(record)
    return grouped


def tidy_tables(records: list[Record]) -> list[Table]:
    """Of one measurement: a titled table for each `what` with columns, then a list of the rest."""
    grids: dict[str, list[Record]] = {}
    listed = []
    for record in records:
        for figure in record["figures"]:
            if figure.get("column"):
                grids.setdefault(figure["what"], []).append(figure)
            else:
                what = ", ".join([figure["what"], *_labels(figure).values()])
                listed.append([what, number(figure["value"]), figure["unit"]])
        if record["status"] != "ok":
            listed.append([record.get("message", ""), record["status"], ""])
    tables = [_grid(title, figures) for title, figures in grids.items()]
    if listed:
        tables.append(Table("", "", "", ["what", "value", "unit"], listed))
    return tables


def _labels(figure: Record) -> dict[str, str]:
    """The headings and the cells with which a figure's line begins."""
    row = figure.get("row") or {}
    labels = row if isinstance(row, dict) else {"case": row}
    return {heading: str(label) for heading, label in labels.items()}


def _grid(title: str, figures: list[Record]) -> Table:
    leading = list(dict.fromkeys(heading for figure in figures for heading in _labels(figure)))
    columns = list(dict.fromkeys(map(_heading, figures)))
    # A cell that is filled twice starts a second line with the same labels, and nothing is lost.
    lines: dict[tuple[str, ...], list[dict[str, str]]] = {}
    for figure in figures:
        labels = _labels(figure)
        alike = lines.setdefault(tuple(labels.get(heading, "") for heading in leading), [{}])
        if _heading(figure) in alike[-1]:
            alike.append({})
        alike[-1][_heading(figure)] = number(figure["value"])
    rows = [
        [*labels, *(cells.get(column, "") for column in columns)]
        for labels, alike in lines.items()
        for cells in alike
    ]
    return Table("", title, "", [*leading, *columns], rows)


def _heading(figure: Record) -> str:
    return f"{figure['column']} ({figure['unit']})" if figure["unit"] else str(figure["column"])
