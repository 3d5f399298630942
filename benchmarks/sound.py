"""Cross-checks every method on real prices, where no check should fail.

Usage: sound.py FOLDER [METHOD...]. Each method gets as much of the end of each series as R can
check in about `SECONDS`.
"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import pyregime as pr
from pyregime.auditing.crosscheck import reason_to_skip
from pyregime.core.errors import muted
from pyregime.core.registry import all_methods
from tests.support.checks import run_method

SECONDS, SHORTEST = 4.0, 400
ON_RETURNS = ("SEMIFARMA", "HYGARCH", "ljung_box_test", "mcleod_li_test", "arch_lm_test")
ON_PRICES = ("adf_test", "dfgls_test", "ers_test", "phillips_perron_test", "schmidt_phillips_test")
OPTIONS = {"setar_test": {"draws": 99}}


def data_for(name, prices):
    if name in ON_PRICES:
        return np.log(prices)
    returns = 100 * pr.log_returns(prices)
    return returns if name in ON_RETURNS else returns.abs()


def quick_result(name, data):
    options = OPTIONS.get(name, {})
    length = min(SHORTEST, len(data))
    result = run_method(name, data.iloc[-length:], **options)
    while length < len(data):
        length = min(2 * length, len(data))
        longer = run_method(name, data.iloc[-length:], **options)
        if reason_to_skip(longer, SECONDS):
            break
        result = longer
    return result


def main(folder, *names):
    files, failures = sorted(Path(folder).glob("*.csv")), 0
    with muted():
        prices = {file.stem: pr.read_series(file) for file in files}
    print("| method | observations | verdicts |\n|---|--:|---|")
    for name in names or all_methods():
        verdicts, lengths = Counter(), []
        for label, series in prices.items():
            result = quick_result(name, data_for(name, series))
            with muted():
                check = pr.crosscheck(result)
            verdicts[str(check.verdict)] += 1
            lengths.append(len(result.sample))
            if not check.passed or "R failed" in str(check.not_checked):
                failures += 1
                print(f"{label}:\n{check}", file=sys.stderr)
        counts = ", ".join(f"{count} {verdict}" for verdict, count in sorted(verdicts.items()))
        print(f"| {name} | {min(lengths)} to {max(lengths)} | {counts} |", flush=True)
    print(f"\n{failures} checks failed.")
    return bool(failures or not files)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
