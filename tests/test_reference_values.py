from itertools import groupby

import pytest

from cocogrid.reference import compare, references

CASES = [list(rows) for _, rows in groupby(references(), key=lambda row: (row.model, row.case))]


@pytest.mark.parametrize("rows", CASES, ids=lambda rows: f"{rows[0].model} {rows[0].case}".strip())
def test_reference_values_are_reproduced(rows):
    assert [comparison for comparison in compare(rows) if not comparison.agrees] == []
