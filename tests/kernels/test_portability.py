"""The kernels, compiled for other processors than this one."""

import os
import platform
import re
import subprocess
import sys
from pathlib import Path

import pytest
from llvmlite import binding

pytestmark = pytest.mark.slow

ASSEMBLY = """
import dask, samples, seqreg_dask as sr
from seqreg_dask._kernels import dp
from seqreg_dask._models.elastic.kernels import conjugate, moves, residuals
dask.config.set(scheduler="sync")
sr.register(samples.small_curves(3), **samples.QUICK)
sr.align([0, 1, 0], [0, 1, 0])
for kernel in (conjugate.condition, dp.best_paths, residuals.sum_squares, moves.move_knots):
    print(*kernel.inspect_asm().values(), "END OF KERNEL")
"""


def compiled_for(cpu, cache, *arguments):
    settings = {"NUMBA_CPU_NAME": cpu, "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(cache)}
    settings["PYTHONPATH"] = str(Path(__file__).parents[1])
    result = subprocess.run(
        [sys.executable, *arguments], env=os.environ | settings, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_the_twins_agree_on_a_processor_with_no_extensions(tmp_path):
    tests = Path(__file__).parents[1]
    twins = tests / "kernels" / "test_twins.py", tests / "values" / "test_values_kernels.py"
    assert " passed" in compiled_for("generic", tmp_path, "-m", "pytest", "-q", *map(str, twins))


def test_avx2_code_is_vectorised_and_has_no_masked_store(tmp_path):
    if platform.machine() != "x86_64" or not binding.get_host_cpu_features()["avx2"]:
        pytest.skip("needs AVX2")
    kernels = compiled_for("haswell", tmp_path, "-c", ASSEMBLY).split("END OF KERNEL")[:-1]
    assert len(kernels) == 4
    for assembly in kernels:
        assert re.search(r"vfmadd\d+ps.*%ymm", assembly)
        assert not re.search(r"vp?maskmov\w+\s+%ymm", assembly)


def test_two_processors_that_save_at_once_keep_their_own_code(tmp_path, monkeypatch):
    from seqreg_dask._kernels.jit import _Files

    first, second = (_Files(str(tmp_path), "kernel", 0) for _ in range(2))
    monkeypatch.setattr(second, "_load_index", dict)  # as it was before the first had saved
    first.save("zen", "code for zen")
    index = first._load_index()
    second.save("skylake", "code for skylake")
    first._save_index(index)  # whose rename came last
    assert (first.load("zen"), first.load("skylake")) == ("code for zen", None)
