"""A real Jupyter kernel, which the tests of one module share."""

import json
import os
import sys
import tempfile
from pathlib import Path

import pytest
from jupyter_client import KernelManager
from jupyter_client.kernelspec import KernelSpecManager

import pyregime

# The kernel is this Python, and behaves as if ipywidgets were not installed.
_LAUNCH = (
    "import sys; sys.modules['ipywidgets'] = None; "
    "from ipykernel.kernelapp import launch_new_instance; launch_new_instance()"
)
_OUTPUTS = ("stream", "display_data", "update_display_data", "execute_result")


@pytest.fixture(scope="module")
def folder():
    # Not pytest's own, whose path can be too long for a socket.
    with tempfile.TemporaryDirectory() as name:
        yield Path(name)


@pytest.fixture(scope="module")
def cell(folder):
    """Gives a function that runs a cell, and returns the messages that a notebook would show."""
    (folder / "own").mkdir()
    command = [sys.executable, "-c", _LAUNCH, "-f", "{connection_file}"]
    specification = {"argv": command, "display_name": "own", "language": "python"}
    (folder / "own" / "kernel.json").write_text(json.dumps(specification))
    manager = KernelManager(
        kernel_name="own",
        kernel_spec_manager=KernelSpecManager(kernel_dirs=[str(folder)]),
        connection_file=str(folder / "connection.json"),
        transport="ipc",
        ip=str(folder / "socket"),
    )
    # Under pytest, ipykernel would not pass on what worker processes write.
    dropped = ("MPLBACKEND", "PYTEST_CURRENT_TEST")
    environment = {name: value for name, value in os.environ.items() if name not in dropped}
    environment |= {"IPYTHONDIR": str(folder), "PYTHONPATH": str(Path(pyregime.__path__[0]).parent)}
    manager.start_kernel(cwd=folder, env=environment)
    client = manager.client()

    def run(code):
        messages = []
        reply = client.execute_interactive(code, output_hook=messages.append, timeout=300)
        assert reply["content"]["status"] == "ok", "\n".join(reply["content"]["traceback"])
        return [message for message in messages if message["msg_type"] in _OUTPUTS]

    try:
        client.start_channels()
        client.wait_for_ready(timeout=120)
        yield run
    finally:
        client.stop_channels()
        manager.shutdown_kernel()
