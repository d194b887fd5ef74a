import pytest

import cocogrid
from tests.operations.sweeps import NO_ANSWERS, assert_holds_its_sweep, write_spec


def test_a_breach_fails_the_run_each_time_and_keeps_the_cube(tmp_path, cli, client):
    spec, cube = write_spec(tmp_path, top='limits = ["coco_spread < 1bp", "coco_spread < 50%"]'), tmp_path / "cube"
    with pytest.raises(cocogrid.RunError, match="coco_spread < 1bp is breached"):
        cocogrid.sweep(spec, cube, client=client)
    assert_holds_its_sweep(cube, spec)
    outcome = cli("run", spec, "--out", cube)
    assert outcome.code == 1
    assert "coco_spread < 1bp is breached" in outcome.err and "coco_spread < 50% holds in 18 of 18" in outcome.err

    assert cli("run", write_spec(tmp_path, top='limits = ["coco_spread < 50%"]'), "--out", cube).code == 0


@pytest.mark.parametrize("limit", ["coco_spread < 50%", "not coco_spread > 50%"])
def test_a_limit_that_tested_nothing_fails(tmp_path, cli, limit):
    spec = write_spec(tmp_path, top=f'limits = ["{limit}"]', fixed=NO_ANSWERS)
    outcome = cli("run", spec, "--out", tmp_path / "cube")
    assert outcome.code == 1 and f"{limit} tested nothing" in outcome.err


@pytest.mark.parametrize("limit", ["coco_spread <", "status == okay", "scr_internal < 6%", "__import__('os')"])
@pytest.mark.parametrize("command", ["run --out", "submit --dry-run --out", "schedule --cron @daily --root"])
def test_a_bad_limit_is_refused_before_any_work(tmp_path, cli, command, limit):
    name, *options = command.split()
    outcome = cli(name, write_spec(tmp_path, top=f'limits = ["{limit}"]'), *options, tmp_path / "cube")
    assert outcome.code == 2 and limit in outcome.err
    assert not (tmp_path / "cube").exists()
