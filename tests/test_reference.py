"""The examples in the docstrings run, and print what they show."""

import doctest
import inspect
import re
from pathlib import Path

import pytest
from figures import alike
from matplotlib import pyplot
from matplotlib.axes import Axes

import seqreg_dask as sr
from seqreg_dask._api.accessor import Answers
from seqreg_dask._api.map_accessor import MapAnswers
from seqreg_dask._present.plots.maps import MapPlots
from seqreg_dask._present.plots.methods import Plots

PAGE = (Path(__file__).parents[1] / "docs" / "reference.md").read_text("utf-8")
PUBLIC = {name: getattr(sr, name) for name in sr.__all__} | {
    f"{kind.__name__}.{name}": member
    for kind in (Answers, Plots, MapAnswers, MapPlots)
    for name, member in inspect.getmembers(kind)
    if not name.startswith("_") or name == "__call__" in vars(kind)
}


class NearFigures(doctest.OutputChecker):
    def check_output(self, want, got, flags):
        return alike(want, got)


def test_every_public_name_is_on_the_page_and_has_an_example():
    assert all(f"::: seqreg_dask.{name}\n" in PAGE for name in sr.__all__)
    assert [name for name, item in PUBLIC.items() if ">>>" not in inspect.getdoc(item)] == []


@pytest.mark.parametrize(
    "name", [name for name, item in PUBLIC.items() if inspect.isfunction(item)]
)
def test_every_argument_and_result_is_described(name):
    text, signature = inspect.getdoc(PUBLIC[name]), inspect.signature(PUBLIC[name])
    section = text.partition("Parameters\n----------\n")[2].partition("\n\n")[0]
    described = re.findall(r"\w+", " ".join(re.findall(r"^\S.*", section, re.M)))
    owner = {"Plots": Plots, "MapPlots": MapPlots}.get(name.partition(".")[0])
    shared = re.findall(r"`(\w+)`", owner.__doc__) if owner else []
    assert set(described) == set(signature.parameters) - {"self", *shared}
    assert ("Returns\n" in text) == (signature.return_annotation not in (None, Axes))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::seqreg_dask.SeqregWarning")
def test_the_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    start, runner = {}, doctest.DocTestRunner(NearFigures())
    exec(re.search(r"```python\n(.*?)```", PAGE, re.S)[1], start)
    for name, item in PUBLIC.items():
        runner.run(doctest.DocTestParser().get_doctest(inspect.getdoc(item), start, name, name, 0))
        pyplot.close("all")
    assert (runner.failures, runner.tries > len(PUBLIC)) == (0, True)
