import os

from tests.support.checks import python

FILES = {
    "inner.py": """
from pyregime.core.kernels import kernel
from constants import FACTOR
@kernel
def scaled(x):
    return FACTOR * x + 0
""",
    "constants.py": "FACTOR = 2\nSHIFT = 100\nUNUSED = 0\n",
    "outer.py": """
import constants
from inner import scaled
from pyregime.core.kernels import kernel
@kernel
def total(x):
    return scaled(x) + constants.SHIFT
print(total(1), "cached" if total.stats.cache_hits else "compiled")
""",
}


def test_a_kernel_is_compiled_again_when_anything_that_it_uses_changes(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def after(name, old, new):
        (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))
        return python("-B", tmp_path / "outer.py", env=environment, check=True).stdout.strip()

    assert after("inner.py", "", "") == "102 compiled"
    assert after("constants.py", "UNUSED = 0", "UNUSED = 1") == "102 cached"
    assert after("inner.py", "+ 0", "+ 10") == "112 compiled"
    assert after("constants.py", "FACTOR = 2", "FACTOR = 3") == "113 compiled"
    assert after("constants.py", "SHIFT = 100", "SHIFT = 200") == "213 compiled"
