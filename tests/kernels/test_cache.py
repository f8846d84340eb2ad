"""The disk cache, through fresh processes and the quickest kernel to compile."""

import os
import subprocess
import sys

import pytest

from tests.examples import example, quiet_fit

PROGRAM = """
import sys
from massive_pp.kernels import cache
from massive_pp.inference.compiled import kernel
{before}
values = kernel("values", "two-sample")
total, _ = values([[0.3, 0, 0]], [1, 0.01, 0, 10, 1.5], [[[1, 0.4, 0.01, 0.02, 1]]], [[0.5]])
print(repr(total[0]), "pytensor" in sys.modules)
"""


def start(folder, before="", **environment):
    return subprocess.Popen(
        [sys.executable, "-c", PROGRAM.format(before=before)],
        env=os.environ | {"MASSIVE_PP_CACHE": str(folder)} | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(process):
    """The value, whether the process compiled, and what it said."""
    output, said = process.communicate()
    assert process.returncode == 0, said
    value, compiled = output.split()
    return value, compiled == "True", said


def test_the_cache_survives_races_damage_staleness_and_refusal(tmp_path):
    racers = [finish(process) for process in [start(tmp_path), start(tmp_path)]]
    value = racers[0][0]
    assert sorted(racer[:2] for racer in racers) == [(value, False), (value, True)]
    assert any("Compiling" in racer[2] for racer in racers)
    assert finish(start(tmp_path)) == (value, False, "")

    (file,) = tmp_path.glob("*.bin")
    whole = file.read_bytes()
    file.write_bytes(whole[:5000] + bytes(64) + whole[5064:])
    assert finish(start(tmp_path))[:2] == (value, True)
    assert finish(start(tmp_path))[:2] == (value, False)
    assert finish(start(tmp_path, "cache.version = lambda name: '99'"))[:2] == (value, True)

    found, compiled, said = finish(start(file / "below a file", HOME=str(file / "home")))
    assert (found, compiled) == (value, True)
    assert "MASSIVE_PP_CACHE" in said


@pytest.mark.filterwarnings("ignore::massive_pp.ResultWarning")
def test_new_data_of_a_new_size_compile_nothing():
    from massive_pp.inference.compiled import kernel

    quiet_fit(example("independent", 3), draws=20)
    loaded = kernel.cache_info().misses
    quiet_fit(example("independent", 17, seed=1), draws=20)
    assert kernel.cache_info().misses == loaded
