"""Laying out a long list of figures as a grid."""

from dataclasses import replace

from maxdet.bench.reporting.formats import Table

_LONG = 24  # rows


def as_grid(table: Table) -> Table:
    """Figures named "ROW, COLUMN" become cells, if they fill a grid. Others keep a row each."""
    if len(table.rows) <= _LONG:
        return table
    cells: dict[str, dict[str, str]] = {}
    lone = []
    for what, value, unit in table.rows:
        row, _, column = what.rpartition(", ")
        if not row:
            lone.append(f"{what}: {value} {unit}".strip() + ".")
        elif column in cells.setdefault(row, {}):
            return table
        else:
            cells[row][column] = f"{value} {unit}".strip()
    headers = {tuple(row) for row in cells.values()}
    if len(headers) != 1:
        return table
    rows = [[name, *row.values()] for name, row in cells.items()]
    caption = " ".join(dict.fromkeys(lone))
    return replace(table, header=["case", *headers.pop()], rows=rows, caption=caption)
