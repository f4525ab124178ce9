"""A model is one folder: nothing outside it imports from it."""

import re
from pathlib import Path

import seqreg_dask
from seqreg_dask._models import NAMES

PACKAGE = Path(seqreg_dask.__file__).parent


def imports(path):
    return re.findall(r"^\s*(?:from|import) (.*)", path.read_text("utf-8"), re.M)


def test_no_module_reaches_into_a_models_folder():
    assert NAMES == ("elastic", "values")
    reaching = re.compile(rf"\S*\.({'|'.join(NAMES)})\b")
    assert [p for p in PACKAGE.rglob("*.py") if any(map(reaching.match, imports(p)))] == []


def test_a_model_knows_nothing_of_dask_zarr_or_the_driver():
    foreign = re.compile(r"\S*\b(dask|zarr|xarray|_driver|_store|_steps|_posterior)\b")
    paths = (PACKAGE / "_models").rglob("*.py")
    assert [p for p in paths if any(map(foreign.match, imports(p)))] == []
