"""The options that `query`, `history`, `plot` and `sensitivity` share."""

from enum import StrEnum
from typing import Annotated

import typer

Columns = Annotated[
    list[str] | None,
    typer.Option("--var", metavar="EXPR", help='An output, or such as "max(coco_spread)"; repeat it or use commas.'),
]
Where = Annotated[list[str] | None, typer.Option(metavar="EXPR", help='Such as "coco_spread < 300bp and reasonable".')]
Over = Annotated[
    list[str] | None,
    typer.Option(metavar="AXES", help="The axes that min, max, mean, sum, std, count, all, any and quantile reduce."),
]
By = Annotated[list[str] | None, typer.Option(metavar="COLUMN", help="Reduce the cases in groups, by this column.")]
SkipMissing = Annotated[bool, typer.Option("--skip-missing", help="Reduce over only the cells that have an answer.")]
Pareto = Annotated[
    list[str] | None,
    typer.Option(metavar="KEYS", help="Only the rows that no other beats on these keys; -KEY if higher is better."),
]
Sort = Annotated[list[str] | None, typer.Option(metavar="EXPR", help="Lowest first; -EXPR for highest.")]
Limit = Annotated[int | None, typer.Option(metavar="N", help="At most this many rows.")]
Since = Annotated[str | None, typer.Option(metavar="DATE", help="Only a schedule's runs from this day or UTC time on.")]
RowsOrPicture = Annotated[
    str | None,
    typer.Option(
        "--out", metavar="FILE", help="A .csv, .json, .xlsx, .parquet or .nc table; a .png, .svg or .pdf picture."
    ),
]
Bom = Annotated[bool, typer.Option("--bom", help="Start CSV with a byte-order mark, so that Excel reads its accents.")]


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


RowFormat = Annotated[Format | None, typer.Option("--format", help="CSV and JSON hold every row, as plain fractions.")]
