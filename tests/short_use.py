"""A short use of each library that cocogrid stands on, for test_installing.py to run with their lowest releases."""

import contextlib
import io
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import s3fs
import xarray

import cocogrid
from cocogrid.cli import app

SPEC = """
model = "credit-derivative"
cases = "banks.xlsx"
chunk_cells = {chunk_cells}
[grid]
volatility = {{ start = "30%", stop = "50%", num = 101 }}
"""


def command(*arguments):
    with contextlib.redirect_stdout(io.TextIOWrapper(printed := io.BytesIO(), "utf-8", write_through=True)):
        assert not app(list(arguments), standalone_mode=False), arguments
        return printed.getvalue().decode()


def own_process(*arguments):
    subprocess.run([sys.executable, "-m", "cocogrid", *arguments], check=True)


pd.DataFrame({"name": ["Nord", "Süd"], "maturity": [5, 10]}).to_excel("banks.xlsx", index=False)
Path("many.toml").write_text(SPEC.format(chunk_cells=1))  # enough units for worker processes
Path("few.toml").write_text(SPEC.format(chunk_cells=200))
own_process("run", "many.toml", "--out", "many", "--workers", "2")
own_process("run", "few.toml", "--out", "few", "--track")

expected = cocogrid.price("credit-derivative", maturity=10, volatility=0.5)["coco_spread"]
[top] = json.loads(
    command("query", "many", "--sort", "-coco_spread", "--sel", "case=Süd", "--limit", "1", "--format", "json")
)
assert top["volatility"] == 0.5 and top["coco_spread"] == expected, top
values = cocogrid.open_cube("many").coco_spread.values
np.testing.assert_array_equal(xarray.open_zarr("few").coco_spread, values)
for name in ("rows.parquet", "rows.nc"):
    command("query", "few", "--out", name)
np.testing.assert_array_equal(pd.read_parquet("rows.parquet").coco_spread, values.ravel())
np.testing.assert_array_equal(xarray.open_dataset("rows.nc").coco_spread, values)
command("plot", "few", "--var", "coco_spread", "--x", "volatility", "--out", "plot.png")
command("report", "few", "--out", "report.html")
assert "--notify" in command("schedule", "--help")

assert os.environ["AWS_ENDPOINT_URL"].startswith("http://127.0.0.1:")
s3fs.S3FileSystem().mkdir("cubes")
for _ in range(2):  # replacing needs conditional writes
    cocogrid.sweep("few.toml", "s3://cubes/few", overwrite=True)
np.testing.assert_array_equal(cocogrid.open_cube("s3://cubes/few").coco_spread, values)

Path("slurm.toml").write_text('kind = "slurm"\ncores = 2\nmemory = "4GB"')
assert "#SBATCH" in command("submit", "few.toml", "--out", "queued", "--cluster", "slurm.toml", "--dry-run")

Path("many/coco_spread/c/0/0").unlink()
try:
    cocogrid.open_cube("many").coco_spread.load()
except cocogrid.RunError:
    pass
else:
    raise AssertionError("a deleted chunk was read as blanks")
