import shutil

import pytest

import cocogrid
from tests.helpers import write_spec


def steps(count):
    return {"start": 0.05, "stop": 0.09, "num": count}


BAD = [
    ({"model": "structurel"}, "did you mean 'structural'"),
    ({"gird": {}}, "did you mean 'grid'"),
    ({"trigger": 0.05}, "parameters go under [fixed] or [grid]"),
    ({"fixed": {"triger": 0.05}}, "did you mean 'trigger'"),
    ({"fixed": {"trigger": 5}}, "did you mean 5%?"),
    ({"fixed": {"trigger": "five"}}, "trigger: 'five' is not a number"),
    ({"fixed": {"trigger": "nan"}}, "is not a number"),
    ({"fixed": {"trigger": True}}, "is not a number"),
    ({"fixed": {"volatility": "inf"}}, "volatility = inf is out of range"),
    ({"fixed": {"trigger": [0.05, 0.06]}}, "belong under a spec's [grid]"),
    ({"fixed": {"conversion": "fixd"}}, "did you mean 'fixed'"),
    ({"fixed": {"trigger": 0.05}, "grid": {"trigger": [0.06]}}, "given both in [fixed] and in [grid]"),
    ({"fixed": 3}, "fixed: input should be"),
    ({"grid": {"trigger": 0.05}}, "a single value belongs under [fixed]"),
    ({"grid": {"trigger": []}}, "has no values"),
    ({"grid": {"trigger": [0.05, "5%"]}}, "duplicate coordinate 5%"),
    ({"grid": {"writedown": [0.3, 0.1 + 0.2]}}, "duplicate coordinate 30%"),
    ({"grid": {"trigger": [0.05, -0.05]}}, "trigger = -0.05 is out of range"),
    ({"grid": {"trigger": {"start": 0.05, "stop": 0.06}}}, "either num or step"),
    ({"grid": {"trigger": {"start": 0.05, "stop": 0.06, "steps": 0.01}}}, "did you mean 'step'"),
    ({"grid": {"trigger": {"start": 0.05, "stop": 0.06, "step": 0}}}, "never leads from start to stop"),
    ({"grid": {"trigger": {"start": 0.06, "stop": 0.05, "step": 0.01}}}, "never leads from start to stop"),
    ({"grid": {"trigger": {"start": 0.05, "stop": 0.06, "step": 0.003}}}, "end at 5.9%"),
    ({"grid": {"trigger": {"start": 0.05, "stop": 0.06, "step": 1e-300}}}, "the limit for one axis"),
    ({"grid": {"trigger": steps(10**12)}}, "the limit for one axis"),
    ({"grid": {"trigger": steps(2.5)}}, "num must be a whole number"),
    ({"grid": {"writedown": {"start": 0, "stop": 0.1, "num": 3, "log": True}}}, "above zero"),
    ({"grid": {"conversion": steps(3)}}, "takes a list and not a range"),
    ({"grid": dict.fromkeys(["trigger", "rate", "volatility", "writedown"], steps(1000))}, "1,000,000,000,000 cells"),
    ({"grid": {f"axis{index}": [1] for index in range(17)}}, "more than 16 axes"),
    ({"outputs": ["coco_sprad"]}, "did you mean 'coco_spread'"),
    ({"outputs": []}, "outputs is empty"),
    ({"outputs": ["price_low"], "grid": {"conversion_price": [0.4, 0.5]}}, "depends on the axis conversion_price"),
    ({"fixed": {"conversion": "market"}, "grid": {"conversion_price": [0.4, 0.5]}}, "when conversion is market"),
    ({"cases": "absent.csv"}, "absent.csv"),
    ({"solve": {"parameter": "conversion", "target": {"coco_spread": 0.01}}}, "not a continuous number"),
    ({"solve": {"parameter": "trigger", "target": "coco_spread"}}, "give target_coco_spread"),
    ({"solve": {"parameter": "conversion_price", "target": {"price_low": 0.4}}}, "does not depend on it"),
]


@pytest.mark.parametrize(("keys", "cause"), BAD, ids=[cause for _, cause in BAD])
def test_a_bad_spec_gets_one_message_before_any_work(keys, cause, cli, tmp_path):
    keys = {"model": "structural", **keys}
    spec = write_spec(tmp_path / "spec.toml", **keys)
    code, out, err = cli("run", spec, "--out", tmp_path / "cube.zarr")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert cause in err
    with pytest.raises(ValueError, match=r"\w"):
        cocogrid.sweep(keys, tmp_path / "cube.zarr")
    assert list(tmp_path.iterdir()) == [spec]


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (b"", "model is missing"),
        (b"[fixed]\n", "model is missing"),
        (b'model = "structural"\n[fixed]\ntrigger = 5%\n', "line 3"),
        (b"x = " + b"[" * 5000, "not valid TOML"),
        (b"#" * (5 * 2**20), "limit"),
    ],
    ids=["empty", "no model", "unquoted unit", "deep", "huge"],
)
def test_a_file_that_is_no_spec_is_refused(contents, cause, cli, tmp_path):
    (tmp_path / "spec.toml").write_bytes(contents)
    code, _, err = cli("run", tmp_path / "spec.toml", "--out", tmp_path / "cube.zarr")
    assert code == 2
    assert cause in err.replace(str(tmp_path), "")


def test_a_cube_too_large_for_the_disk_is_refused_at_once(cli, tmp_path):
    grid = dict.fromkeys(["trigger", "rate", "volatility"], steps(4000))
    outputs = ["coco_spread", "coco_yield", "senior_spread", "senior_yield", "effective_loss"]
    spec = write_spec(tmp_path / "spec.toml", model="structural", outputs=outputs, grid=grid)
    if shutil.disk_usage(tmp_path).free > 2e12:
        pytest.skip("this disk would hold the cube")
    code, _, err = cli("run", spec, "--out", tmp_path / "cube.zarr")
    assert code == 2
    assert "needs up to 2.6 TB" in err
    assert list(tmp_path.iterdir()) == [spec]


@pytest.mark.parametrize(
    ("ending", "remedy"),
    [('[grid]\ntrigger = ["5%"]\noutputs = ["coco_spread"]', "at the top"), (r'cases = "C:\Users\a.csv"', "slashes")],
)
def test_the_traps_of_toml_get_their_remedy(tmp_path, cli, ending, remedy):
    (tmp_path / "spec.toml").write_text(f'model = "structural"\n{ending}')
    code, _, err = cli("run", tmp_path / "spec.toml", "--out", tmp_path / "cube")
    assert (code, remedy in err) == (2, True)
