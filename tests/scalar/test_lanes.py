"""Each kernel that works in vector lanes, against its scalar twin in this folder."""

import json
import os
import re
import subprocess
import sys

import numpy as np
import pytest
from scipy.special import ndtr

from cocogrid.kernels.compiler.jit import kernel
from cocogrid.kernels.compiler.vectors import WIDTH
from cocogrid.kernels.insurer import holdings, internal, mixture
from cocogrid.kernels.numerics import kummer, pde
from cocogrid.kernels.numerics.falls import Fall
from cocogrid.kernels.numerics.passage_times import passage_law, plan_mesh
from cocogrid.kernels.structural.dated.timing import convolve
from tests.insurer.twins import insurer_with
from tests.scalar import dated, insurer, perpetual
from tests.scalar import pde as scalar_pde


def log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


@pytest.mark.parametrize("size", [3, 7, 8, 9, 16, 17, 63, 200, 3001])
def test_the_pde_on_any_number_of_nodes(size):
    random = np.random.default_rng(size)
    for _ in range(10):
        volatility, mesh = log_uniform(random, 0.002, 0.5), (0.03, 0.4, log_uniform(random, 1e-5, 2e-4), 2e-4, 0.1)
        nodes, twin_nodes = (solver.graded_nodes(*mesh)[0] for solver in (pde, scalar_pde))
        np.testing.assert_allclose(nodes, twin_nodes, rtol=1e-12)
        nodes, motion = nodes[:size] * log_uniform(random, 1, 100), (random.uniform(-0.05, 0.05), 0.02, volatility)
        start, steps = random.uniform(size=nodes.size), np.repeat([1e-4, 0.003, 0.2], 3)
        probe, results = random.integers(nodes.size), []
        for solver in (pde, scalar_pde):
            operator = solver.discretise(nodes, volatility**2, solver.log_drift(nodes, *motion), 0.1 * start)
            values = start.copy()
            results.append(np.append(solver.march(operator, values, steps, probe), values))
        np.testing.assert_allclose(*results, rtol=0, atol=1e-7)


def test_the_dates_of_conversion_and_seizure():
    random = np.random.default_rng(1)
    for _ in range(30):
        volatility, maturity, rate = log_uniform(random, 0.003, 0.3), log_uniform(random, 0.1, 60), 0.03
        falls = (Fall(1.05, 1.02, 0.01, 0.02, volatility), rate), (Fall(1.02, 1.0, 0.01, 0.015, volatility), 0.0)
        laws = [passage_law(fall, plan_mesh(fall, maturity, discounting, 2.0)) for fall, discounting in falls]
        np.testing.assert_allclose(np.hstack(convolve(*laws, rate)), np.hstack(dated.convolve(*laws, rate)), atol=1e-11)


def test_the_discounts_of_survivors():
    random = np.random.default_rng(2)
    for _ in range(100):
        volatility, rate = log_uniform(random, 0.001, 0.9), log_uniform(random, 1e-6, 0.2)
        assets = 1.02 * np.exp(np.sort(random.uniform(0, 0.05 + 8 * volatility, random.integers(1, 200))))
        fall = assets, 1.02, rate + random.uniform(-0.002, 0.03), kummer.diffusion(rate, rate - 0.004, volatility)
        ours, twins = (np.log1p(each.dense_excesses(*fall)).clip(max=600) for each in (kummer, perpetual))
        np.testing.assert_allclose(ours, twins, rtol=1e-7)


def random_year(random):
    """Conversions, then survivors, some with negligible weight."""
    scores = np.sort(random.uniform(-7, 7, random.integers(1, 300)))
    weight, converted = np.diff(ndtr(np.r_[-np.inf, scores[1:], np.inf])), scores < random.uniform(-4, 1)
    cash = np.where(converted, random.uniform(0, 1.2) + 0.005 * scores, 0.05)
    return weight, cash, np.where(converted, 0.0, 1 + random.uniform(-0.1, 0.3) * np.tanh(0.5 * scores))


def test_ranked_scenarios():
    random = np.random.default_rng(3)
    for _ in range(50):
        year = random_year(random)
        np.testing.assert_allclose(holdings.ranked_scenarios(*year), insurer.ranked_scenarios(*year), atol=1e-6)


def test_pooled_scenarios_need_the_same_capital():
    random = np.random.default_rng(4)
    for _ in range(150):
        holder = insurer_with(
            stock_weight=log_uniform(random, 0.005, 0.4) * (random.random() < 0.9),
            bond_weight=log_uniform(random, 0.005, 0.5),
            stock_volatility=random.uniform(0.05, 0.6),
            stock_correlation=np.clip(random.uniform(-1.1, 1.1), -1, 1),
            rate_volatility=random.choice([0, 0, log_uniform(random, 0.001, 0.02)]),
        )
        bond = holdings.Sensitivity(random.uniform(1, 30), random.choice([0, log_uniform(random, 0.001, 0.03)]))
        given = holder, 0.98, holdings.ranked_scenarios(*random_year(random)), bond, (True, True)
        assert internal.internal_capital(*given) == pytest.approx(insurer.internal_capital(*given), abs=2e-5), given


def test_the_hot_loops_are_vector_code_with_no_call_to_the_library():
    nodes = np.linspace(0, 1, 20)
    calls = {
        pde.march: (pde.discretise(nodes, 0.01, nodes, nodes), nodes.copy(), np.ones(1), 0),
        mixture.mixture_excess: (mixture.Mixture(np.ones((4, WIDTH)), 1), 0.0),
    }
    for function, arguments in calls.items():
        compiled = kernel(function.__wrapped__)
        compiled(*arguments)
        code = compiled.inspect_llvm(compiled.signatures[0])
        assert code.count("call <8 x double> @llvm.fmuladd") > 20
        assert not re.search(r"call double @(llvm\.)?(exp|log|erfc)", code)


SOLVE = """
import json, numpy as np
from cocogrid.kernels.numerics import pde
nodes, start = pde.graded_nodes(0.03, 0.4, 0.003, 0.02, 0.1)
operator = pde.discretise(nodes, 0.0025, pde.log_drift(nodes, 0.02, 0.03, 0.05), 0 * nodes)
print(json.dumps(pde.march(operator, np.cos(9 * nodes), np.full(5, 0.2), start).tolist()))
"""


def test_plain_njit_solves_the_pde_in_one_lane(capsys):
    plain = os.environ | {"COCOGRID_PLAIN_NUMBA": "1"}
    done = subprocess.run([sys.executable, "-c", SOLVE], capture_output=True, text=True, env=plain, check=True)
    exec(SOLVE)
    np.testing.assert_allclose(json.loads(done.stdout), json.loads(capsys.readouterr().out), atol=1e-11)
