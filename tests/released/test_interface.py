"""Every program that was written against a release keeps working."""

import copy
import json
from importlib import import_module
from pathlib import Path

import pytest

import pyregime as pr
from pyregime.moved import MOVED
from tests.released import interface

SNAPSHOTS = sorted(Path(__file__).parent.glob("*/interface.json"))


@pytest.fixture
def first():
    return json.loads(SNAPSHOTS[0].read_text())


@pytest.mark.parametrize("path", SNAPSHOTS, ids=lambda path: path.parent.name)
def test_nothing_that_was_public_has_changed(path):
    assert interface.breaks(json.loads(path.read_text())) == []


def released(y, order, delay=1, *, seed=None, **more):
    pass


@pytest.mark.parametrize(
    ("today", "fault"),
    [
        (lambda y, order, delay=1, trim=0.1, *, seed=None, draws=9, **others: 0, None),
        (lambda y, order=1, delay=1, seed=None, *rest, **more: 0, None),
        (lambda y, order, *, seed=None, **more: 0, "delay is gone"),
        (lambda y, lags=1, delay=1, *, seed=None, **more: 0, "order is gone"),
        (lambda order, y, delay=1, *, seed=None, **more: 0, "order has moved"),
        (lambda y, order, trim=0.1, delay=1, *, seed=None, **more: 0, "delay has moved"),
        (lambda y, order, *, delay=1, seed=None, **more: 0, "delay has moved"),
        (lambda y, /, order, delay=1, *, seed=None, **more: 0, "y is gone"),
        (lambda y, order, delay=2, *, seed=None, **more: 0, "the default of delay was 1, and is 2"),
        (lambda y, order, delay, *, seed=None, **more: 0, "the default of delay was 1"),
        (lambda y, order, delay=1, *, trim, seed=None, **more: 0, "trim is new and required"),
        (lambda y, order, delay=1, *, seed=None: 0, "**kwargs is gone"),
        (3, "between an attribute and a function"),
    ],
)
def test_the_checker_tells_an_addition_from_a_break(today, fault):
    found = interface.signature_breaks(*map(interface.parameters, (released, today)))
    assert fault in " | ".join(found) if fault else not found


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda m: m.delattr(pr.Forecast, "se"), "pyregime:Forecast.se is gone"),
        (lambda m: m.delattr("pyregime.data.reader.read_file"), "reader:read_file is gone"),
        (lambda m: m.delattr("pyregime.memory.arfima_result.ARFIMAResult"), "ARFIMAResult is gone"),
        (lambda m: m.setattr(pr.Forecast.conf_int, "__defaults__", (0.1,)), "alpha was 0.05"),
        (lambda m: m.setattr(pr, "InputError", pr.RError), "InputError is no longer a ValueError"),
        (lambda m: m.delattr(interface.plugin, "r_reference"), "r_reference: it is gone"),
        (lambda m: m.setattr(interface.app, "registered_groups", []), "pyregime r doctor is gone"),
    ],
)
def test_the_checker_sees_a_change_to_the_package(first, monkeypatch, change, fault):
    before = interface.breaks(first)
    change(monkeypatch)
    assert any(fault in found for found in interface.breaks(first) if found not in before)


@pytest.mark.parametrize(
    ("flag", "change", "fault"),
    [
        ("--kind", {"choices": ["prices", "returns", "series", "logs"]}, None),
        ("--quiet", {"required": False}, None),
        ("--kind", {"choices": ["prices"]}, "the choices were"),
        ("--kind", {"default": "series"}, "the default was prices"),
        ("--seed", {"takes": "nothing"}, "it took a value"),
        ("--seed", {"required": True}, "the default was 0"),
        ("--title", {"required": True}, "--title is new and required"),
    ],
)
def test_the_checker_sees_a_change_to_a_command(first, flag, change, fault):
    today = copy.deepcopy(first["commands"])
    today["pyregime analyze"].setdefault(flag, {}).update(change)
    found = interface.command_breaks(first["commands"], today)
    assert fault in " | ".join(found) if fault else not found


@pytest.mark.parametrize("old", MOVED)
def test_a_module_that_moved_is_the_same_under_its_old_path(old):
    assert import_module(f"pyregime.{old}") is import_module(f"pyregime.{MOVED[old]}")
