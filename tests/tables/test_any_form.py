"""One table in many forms gives the clean file's numbers, or a message that names the cause: never other numbers."""

import csv
import io
import random
from decimal import Decimal

import pytest

from cocogrid.core.errors import InputError
from cocogrid.spec.document import read_spec
from cocogrid.tables.cds import read_cds
from cocogrid.tables.curves import read_curve
from tests.tables.files import write_workbook

FORMS = 250
AMOUNTS = ("deposits", "senior_debt", "junior_debt", "equity")
SCALES = {"bn": -3, "m": 0, "k": 3}
RATE_UNITS = {"": 0, "%": 2, "bp": 4}


class Writer:
    """A person's habits, drawn at random."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick = self.random.choice
        self.delimiter = self.pick([",", ";", "\t", None])  # None is a workbook
        self.group, self.mark = self.pick([("", "."), (",", "."), (".", ","), (" ", ","), ("'", "."), ("", ",")])

    def sometimes(self, chance=0.3):
        return self.random.random() < chance

    def number(self, value, unit=""):
        if self.delimiter is None and not unit:
            return float(value)
        return f"{value.normalize():,f}".translate({ord(","): self.group, ord("."): self.mark}) + unit

    def column(self, name, values, units):
        unit = self.pick(list(units))
        in_heading = unit and self.sometimes(0.5)
        heading = self.pick([name, name.upper(), name.replace("_", " ").title()])
        heading += self.pick([" ({})", " [{}]", ", in {}"]).format(unit) if in_heading else ""
        return [heading, *(self.number(value.scaleb(units[unit]), "" if in_heading else unit) for value in values)]

    def save(self, path, columns, total=None):
        rows = [list(row) for row in zip(*columns, strict=True)]
        rows += [total] if total else []
        rows = [list(row) for row in zip(*rows, strict=True)] if self.sometimes() else rows
        rows = (
            [["Treasury, year end"], []] * self.sometimes() + rows + [[], ["Source: reports, 2024"]] * self.sometimes()
        )
        rows = [["", *row] for row in rows] if self.sometimes() else rows
        if self.delimiter is None:
            return write_workbook(path, **({"Cover": [["Name", "Owner"]]} if self.sometimes() else {}), Data=rows)
        csv.writer(text := io.StringIO(), delimiter=self.delimiter).writerows(rows)
        path.write_bytes(text.getvalue().encode(self.pick(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
        return path

    def decimals(self, count, low, high, exponent):
        return [Decimal(self.random.randint(low, high)).scaleb(exponent) for _ in range(count)]


def cases(writer, path):
    names = ["Société", "North, plc", "TD"][: writer.random.randint(1, 3)]
    values = {name: writer.decimals(len(names), 1, 10 ** writer.random.randint(3, 7), 0) for name in AMOUNTS}
    values["trigger"] = writer.decimals(len(names), 4000, 8000, -5)
    scales = SCALES if writer.sometimes(0.5) else {"": 0}
    columns = [writer.column(name, each, scales if name in AMOUNTS else RATE_UNITS) for name, each in values.items()]
    columns += [["Country", *("DE" for _ in names)]] * writer.sometimes()
    writer.random.shuffle(columns)
    total = None
    if scales != SCALES and writer.sometimes():
        sums = {name: writer.number(sum(values[name])) for name in AMOUNTS}
        total = ["Total", *(sums.get(column[0].lower().replace(" ", "_"), "") for column in columns)]
    writer.save(path, [[writer.pick(["name", "Bank", "Issuer"]), *names], *columns], total)
    axis = read_spec({"model": "structural", "cases": path}).axes[0]
    assert (axis.labels, axis.columns) == (
        tuple(names),
        {name: tuple(map(float, each)) for name, each in values.items()},
    )


def term_structure(read, headings):
    def check(writer, path):
        tenors = writer.random.sample([1, 2, 3, 5, 7, 10, 20], writer.random.randint(2, 5))
        rates = writer.decimals(len(tenors), 100, 6000, -5)
        spelling = writer.pick([str, "{}Y".format, "{}-year".format, lambda years: f"{12 * years}M"])
        maturities = [writer.pick(["tenor", "Maturity", "Term (years)"]), *map(spelling, tenors)]
        writer.save(path, [maturities, writer.column(writer.pick(headings), rates, RATE_UNITS)])
        assert read(path)[:, :2].tolist() == sorted(map(list, zip(tenors, map(float, rates), strict=True)))

    return check


@pytest.mark.parametrize(
    "check",
    [cases, term_structure(read_curve, ["rate", "spot_rate", "yield"]), term_structure(read_cds, ["spread", "cds"])],
    ids=["cases", "curve", "cds"],
)
def test_a_table_in_any_form_is_read_right_or_refused_as_ambiguous(check, tmp_path):
    refusals = []
    for seed in range(FORMS):
        try:
            check(Writer(seed), tmp_path / str(seed))
        except InputError as error:
            refusals.append(str(error))
        except AssertionError as error:
            raise AssertionError(f"the form with seed {seed} gave other numbers") from error
    assert [message for message in refusals if "is ambiguous; write" not in message] == []
    assert len(refusals) < FORMS / 10
