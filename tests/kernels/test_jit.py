"""Compiled kernels are cached, and the cache is never needed."""

import numba
import pytest

from seqreg_dask._kernels.jit import kernel


def fresh_kernel():
    def double(x):
        return 2 * x

    return kernel(double)


@pytest.mark.parametrize("kept", [0, 0.5])
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_made_again(tmp_path, monkeypatch, suffix, kept):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert fresh_kernel()(1) == 2
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    for hits in (0, 1):
        double = fresh_kernel()
        assert (double(2), sum(double.stats.cache_hits.values())) == (4, hits)
