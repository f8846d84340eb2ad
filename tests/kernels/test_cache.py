"""The disk cache, through fresh processes and the quickest kernel to compile."""

import os
import subprocess
import sys

import pytest
from scipy.stats import multivariate_normal

from tests.examples import example, quiet_fit

PROGRAM = """
import numpy as np
from massive_pp.inference import compiled
from massive_pp.kernels import cache
{before}
builds, build = [], compiled._build
compiled._build = lambda name: builds.append(name) or build(name)
residual, covariance, total = np.array([[0.5, 1]]), np.array([[2, 0.3, 0.3, 1]]), np.zeros(1)
compiled.kernel("solve")(residual, covariance, [0, 2], np.ones((1, 2)), [0, 1], total)
print(total[0], bool(builds))
"""
EXPECTED = pytest.approx(multivariate_normal(cov=[[2, 0.3], [0.3, 1]]).logpdf([0.5, 1]))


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
    return float(value), compiled == "True", said


def test_the_cache_survives_races_damage_staleness_and_refusal(tmp_path):
    racers = [finish(process) for process in [start(tmp_path), start(tmp_path)]]
    value = racers[0][0]
    assert value == EXPECTED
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


@pytest.mark.parametrize(
    "change",
    [
        "CompileResult._reduce = None",
        "CompileResult._rebuild = classmethod(lambda cls, context, one_argument: None)",
    ],
)
def test_if_numbas_private_methods_change_it_runs_without_the_cache_and_says_so(tmp_path, change):
    before = f"from numba.core.compiler import CompileResult; {change}"
    value, compiled, said = finish(start(tmp_path, before))
    assert (value, compiled) == (EXPECTED, True)
    assert "without the compile cache" in said
    assert not list(tmp_path.glob("*.bin"))


@pytest.mark.skipif(os.cpu_count() == 1, reason="a single core compiles alone")
def test_a_loop_that_a_second_process_compiled_is_used(tmp_path):
    before = """
cache.fill_in_background("from massive_pp.inference.compiled import kernel; kernel('solve')")
import psutil; psutil.wait_procs(psutil.Process().children())
"""
    assert finish(start(tmp_path, before)) == (EXPECTED, False, "")


@pytest.mark.filterwarnings("ignore::massive_pp.ResultWarning")
def test_new_data_of_a_new_size_compile_nothing():
    from massive_pp.inference.compiled import kernel

    quiet_fit(example("independent", 3), draws=20)
    loaded = kernel.cache_info().misses
    quiet_fit(example("independent", 17, seed=1), draws=20)
    assert kernel.cache_info().misses == loaded
