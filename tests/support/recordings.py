"""R's answers, stored by the call that asked for them."""

import functools
import json
from pathlib import Path

import numpy as np

from pyregime import RError
from pyregime.bridge.session import RReply

FOLDER = Path(__file__).parents[1] / "recorded"


def file_for(script):
    return FOLDER / (script.removesuffix(".R").replace("/", "_") + ".json")


def describe_call(function, arguments):
    return f"{function}({', '.join(f'{k}={_describe(v)}' for k, v in sorted(arguments.items()))})"


def _describe(value):
    """Few digits, so that a machine's last-place differences still find the recording."""
    if isinstance(value, np.ndarray):
        flat = value.ravel(order="F")
        size = np.sqrt(np.mean(flat**2))
        roughness = np.abs(np.diff(flat)) @ np.linspace(1, 2, len(flat) - 1)
        return f"<{'x'.join(map(str, value.shape))} {size:.5g} {roughness:.5g}>"
    if isinstance(value, tuple):
        return f"({', '.join(map(_describe, value))})"
    return f"{value:.6g}" if isinstance(value, float) else repr(value)


def to_json(value):
    return json.dumps(value, default=lambda array: {"array": array.tolist()})


@functools.cache
def load(path):
    def restore(item):
        return np.array(item["array"], dtype=float) if item.keys() == {"array"} else item

    return json.loads(path.read_text(), object_hook=restore)


def replay(script, function, arguments, packages=()):
    recording, call = load(file_for(script)), describe_call(function, arguments)
    assert call in recording["calls"], f"R's answer to {call} is not recorded. Run: make record"
    answer = recording["calls"][call]
    if "error" in answer:
        raise RError(answer["error"])
    return RReply(answer["value"], tuple(answer.get("warnings", ())), recording["versions"])
