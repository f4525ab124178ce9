"""Whether this checkout gives the results of another, as it must after a change of layout.

Make the other with `git worktree add OTHER COMMIT`. Both run on this machine, since another
processor's rounding leads to other particles.
"""

import argparse
import os
import pickle
import subprocess
import sys
import tempfile
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import seqreg_dask as sr

EVENTS = ["peak", "trough", "steepest-rise", "shift", "rise:50%", "total:50%"]
_ROUNDING = 1e-6  # of a variable's size


def results(folder: Path) -> dict[str, Any]:
    """Of a run under each likelihood and with a bound, a nowcast, and an updated map."""
    sst = xr.load_dataset(files("seqreg_dask") / "data" / "nino12.nc").sst[: 12 * 20 + 5]
    inputs = {
        "elastic": sr.read_curves(sst),
        "values": sr.read_observations(sst, year_start=1),
        "bounded": sr.read_observations(sst.clip(22), year_start=1),
    }
    tables = {}
    for name, years in inputs.items():
        posterior = tables[name] = sr.register(years, particles=200).compute()
        answers = posterior.seqreg
        tables[f"{name} timing"] = answers.timing(EVENTS)
        tables[f"{name} trend"] = answers.trend(EVENTS)
        tables[f"{name} duration"] = answers.duration("peak", "steepest-fall")
        tables[f"{name} summary"] = xr.Dataset({"text": str(answers.summary())})
        for analysis in ("fit", "surprise", "principal_components", "clusters", "change_point"):
            tables[f"{name} {analysis}"] = getattr(answers, analysis)()
    tables["nowcast"] = tables["values"].seqreg.nowcast(inputs["values"], "peak")
    stations = xr.concat([sst, sst.clip(22), 0 * sst], "station").assign_coords(station=list("abc"))
    sr.register_map(stations[:, :180], store=folder / "map.zarr", events=EVENTS, particles=64)
    tables["map"] = sr.update(folder / "map.zarr", stations)
    return {f"{name}: {key}": table[key].values for name, table in tables.items() for key in table}


def differences(ours: dict[str, Any], theirs: dict[str, Any]) -> list[str]:
    return [
        key
        for key in ours | theirs
        if key not in ours or key not in theirs or not _same(ours[key], theirs[key])
    ]


def _same(ours: np.ndarray, theirs: np.ndarray) -> bool:
    if ours.dtype.kind != "f" or ours.shape != theirs.shape:
        return np.array_equal(ours.astype(str), theirs.astype(str))
    margin = _ROUNDING * abs(ours[np.isfinite(ours)]).max(initial=0)
    return np.allclose(ours, theirs, rtol=0, atol=margin, equal_nan=True)


def _results_of(checkout: Path) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-W", "ignore", __file__, folder, "--record"]
        subprocess.run(command, env=os.environ | {"PYTHONPATH": str(checkout)}, check=True)
        return pickle.loads(Path(folder, "results").read_bytes())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="the other checkout")
    parser.add_argument("--record", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.record:
        (args.other / "results").write_bytes(pickle.dumps(results(args.other)))
        return
    if not (args.other / "seqreg_dask").is_dir():
        parser.error(f"{args.other} is not a checkout")
    ours, theirs = map(_results_of, (Path(__file__).parents[1], args.other.resolve()))
    changed = differences(ours, theirs)
    print(*changed, f"{len(changed)} of {len(ours)} variables differ.", sep="\n")
    sys.exit(bool(changed))


if __name__ == "__main__":
    main()
