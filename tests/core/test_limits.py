"""Past a limit the refusal comes before the work: each call runs under caps on memory and time."""

import os

from tests.support.checks import python

SCRIPT = """
import resource, sys, warnings
import numpy as np
import pyregime as pr

warnings.simplefilter("ignore")
long = np.random.default_rng(0).standard_normal(1_500_000)
y = long[:400]
setar, arfima = pr.SETAR(y, 1).fit(), pr.ARFIMA(y).fit()
memory = {"mean": 0, "d_low": 0.1, "d_high": 0.3, "threshold": 0}
resource.setrlimit(resource.RLIMIT_AS, (3 * 2**30,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (90,) * 2)
for call in sys.stdin:
    try:
        print(call.strip(), end=" ", flush=True)
        eval(call)
        print("ran")
    except pr.InputError:
        print("refused")
    except MemoryError:
        print("ran out of memory")
"""
CALLS = """\
pr.gph(np.broadcast_to(1.0, 10**10))
pr.gph(range(10**10))
pr.bai_perron(long)
pr.bai_perron(y, max_breaks=10**9)
pr.bds_test(long)
pr.bds_test(y, 10**9)
pr.ARFIMA(long).fit()
pr.ARFIMA(y, (10**6, 0))
pr.ARFIMA.simulate({"d": 0.2, "sigma2": 1}, 10**10)
pr.SETAR(long, 200)
pr.SETAR(long, 1, regimes=3).fit()
pr.SETAR.simulate([[0, 0.5], [0, 0.1]], 0, 10**10)
pr.select_setar(y, 100)
pr.setar_test(y, 1, draws=10**9)
pr.equal_memory_test(y, draws=10**9)
pr.terasvirta_test(long, 1000)
pr.tsay_test(long, 1000)
pr.keenan_test(long, 1000)
pr.threshold_lr_test(long, 10**5)
pr.white_nn_test(y, hidden=10**9)
pr.arch_lm_test(long, 1000)
pr.adf_test(long, lags=1000)
pr.ThresholdMemory.simulate(memory, 10**10)
pr.HYGARCH(truncation=10**10)
pr.monte_carlo(lambda seed: y, pr.gph, 10**10)
setar.forecast(10**9)
setar.forecast(1000, draws=10**6)
arfima.forecast(10**9)
"""


def test_absurd_sizes_are_refused():
    finished = python("-c", SCRIPT, input=CALLS, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
    expected = [f"{call} refused" for call in CALLS.splitlines()]
    assert finished.stdout.splitlines() == expected, finished.stderr[-2000:]
