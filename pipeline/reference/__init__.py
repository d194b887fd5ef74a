"""Published and recomputed values that the models must reproduce."""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib import resources
from itertools import groupby

from cocogrid.api.pricing import price
from cocogrid.core.notices import reporting

# A simulated output may miss by this many of its own standard errors, beyond the row's tolerance.
STANDARD_ERRORS = 4


@dataclass(frozen=True)
class Reference:
    model: str
    case: str
    output: str
    value: float
    tolerance: float
    source: str


@dataclass(frozen=True)
class Comparison:
    reference: Reference
    ours: float
    standard_error: float

    @property
    def allowed(self) -> float:
        return self.reference.tolerance + STANDARD_ERRORS * self.standard_error

    @property
    def agrees(self) -> bool:
        return abs(self.ours - self.reference.value) <= self.allowed


def references(model: str | None = None) -> list[Reference]:
    files = sorted((file for file in resources.files(__name__).iterdir() if file.name.endswith(".csv")), key=str)
    files = [file for file in files if not file.name.endswith("-holdings.csv")]  # an input to some cases
    return [
        Reference(row["model"], row["case"], row["output"], float(row["value"]), float(row["tolerance"]), row["source"])
        for file in files
        for row in csv.DictReader(file.read_text(encoding="utf-8").splitlines())
        if model in (None, row["model"])
    ]


def compare(rows: Sequence[Reference]) -> Iterator[Comparison]:
    """Our value beside each row. Neighbouring rows of one case are priced together."""
    for (model, case), group in groupby(rows, key=lambda row: (row.model, row.case)):
        members = list(group)
        parameters = dict(pair.split("=") for pair in case.split())
        if "holdings" in parameters:
            parameters["holdings"] = str(resources.files(__name__) / parameters["holdings"])
        with reporting(lambda line: None):  # a source's case is what it is
            result = price(model, outputs=[row.output for row in members], **parameters)
        for row in members:
            yield Comparison(row, result[row.output], result.get(f"{row.output}_se", 0.0))
