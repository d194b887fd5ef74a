"""What the compiler folder leaves alone, and how it does without numba's insides."""

import json
import os
import subprocess
import sys

import numba
import numpy as np
import pytest

import cocogrid
from cocogrid.kernels.compiler.choice import insides
from cocogrid.kernels.compiler.jit import kernel

PRICE = """
import json, cocogrid
from cocogrid.kernels.compiler.choice import insides
assert insides is None
"""
# Each makes numba differ from what the insides expect: the first at import, the second only when code is compiled.
RENAMED_CLASS = (
    "from numba.core import codegen, registry; registry.cpu_target.target_context; del codegen.JITCodeLibrary"
)
CHANGED_FUNCTION = """
import numba, sys, types
numba.__version__ = "0.99.0"
from cocogrid.kernels.compiler.insides import linking
linking.compiler = types.SimpleNamespace()
"""


def python(code, **environment):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | environment)
    assert done.returncode == 0, done.stderr
    return done


def test_plain_njit_gives_the_same_spread_and_keeps_nothing_on_disk(tmp_path):
    code = CHANGED_FUNCTION + PRICE + 'print(json.dumps(cocogrid.price("structural", outputs=["coco_spread"])))'
    done = python(code, COCOGRID_CACHE_DIR=str(tmp_path))
    assert json.loads(done.stdout) == cocogrid.price("structural", outputs=["coco_spread"])
    assert "numba 0.99.0 differs inside" in done.stderr
    assert not list(tmp_path.iterdir())


def test_a_missing_class_or_the_switch_selects_plain_njit():
    assert "differs inside" in python(RENAMED_CLASS + PRICE).stderr
    assert python(PRICE, COCOGRID_PLAIN_NUMBA="1").stderr == ""


def test_this_release_passes_the_trial_that_others_must():
    assert insides.pass_trial(insides.OPTIONS) is None


def test_a_users_records_keep_numbas_own_rules_and_ours_never_mix():
    short = np.array([(1.0,)], [("a", float)])
    long = np.array([(2.0, 3.0)], [("a", float), ("b", float)])
    first = numba.njit((numba.typeof(short[0]),))(lambda record: record.a)
    with pytest.warns(numba.NumbaExperimentalFeatureWarning):
        assert first(long[0]) == 2.0
    assert numba.types.Record.mangling_args.fget.__module__.startswith("numba.")

    ours = insides.EntryPoint(kernel(lambda cells: cells[0].a + cells.itemsize))
    assert (ours(short), ours(long), ours(short)) == (9.0, 18.0, 9.0)
    assert len({signature[0].dtype.mangling_args for signature in ours.dispatcher.signatures}) == 2
