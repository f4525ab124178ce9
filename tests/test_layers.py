"""Imports run one way, those inside functions too, and each layer keeps to its own business."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import seqreg_dask
from seqreg_dask._models import names

PACKAGE = Path(seqreg_dask.__file__).parent
DOCS = Path(__file__).parents[1] / "docs" / "code.md"
LAYERS = [  # from the top down
    *("_cli", "_api", "_present", "_maps", "_results", "_posterior", "_io"),
    *("_smc", "_store", "_models", "_words", "_stats", "_kernels", "_core"),
]
TREES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
    for path in PACKAGE.rglob("*.py")
    if path.parent != PACKAGE
}


def imported_by(name):
    """Our own modules, and other packages with "other." before them."""
    for node in ast.walk(TREES[name]):
        if isinstance(node, ast.Import):
            yield from (f"other.{alias.name.split('.')[0]}" for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield f"other.{node.module.split('.')[0]}"
        elif isinstance(node, ast.ImportFrom):
            stem = ".".join(name.split(".")[: -node.level] + [node.module] * bool(node.module))
            for alias in node.names:
                part = f"{stem}.{alias.name}"
                tried = part, f"{part}.__init__", stem, f"{stem}.__init__"
                yield next(one for one in tried if one in TREES)


IMPORTS = {name: set(imported_by(name)) for name in TREES}
PAIRS = [(name, other) for name, others in IMPORTS.items() for other in others]


def layer(name):
    return name.split(".")[0]


def test_a_layer_imports_only_from_those_below_it():
    assert set(map(layer, TREES)) == set(LAYERS)
    depth = {name: k for k, name in enumerate([*LAYERS, "other"])}
    assert [(a, b) for a, b in PAIRS if depth[layer(b)] < depth[layer(a)]] == []
    assert {layer(a) for a, b in PAIRS if b == "other.seqreg_dask"} == {"_cli"}


def test_the_manual_lists_the_layers_in_that_order():
    rows = [line for line in DOCS.read_text("utf-8").splitlines() if line.startswith("| `_")]
    assert [row.split("`")[1].rstrip("/") for row in rows] == LAYERS


def test_no_modules_import_each_other():
    assert set(TopologicalSorter(IMPORTS).static_order()) >= set(TREES)


@pytest.mark.parametrize(
    ("folder", "foreign"),
    [
        ("_stats", {"other.xarray", "other.dask", "other.zarr", "other.pandas"}),
        ("_models", {"other.xarray", "other.dask", "other.zarr"}),
        ("_io", {"_models", "_smc", "_store"}),
        ("_cli", {"_stats.events", "_stats.trends", "_stats.fda", "_stats.checks"}),
    ],
)
def test_a_layer_knows_nothing_of(folder, foreign):
    assert [(a, b) for a, b in PAIRS if layer(a) == folder and b.startswith(tuple(foreign))] == []


def test_only_the_rule_names_a_model_and_nothing_reaches_into_its_folder():
    assert names() == ("elastic", "values")
    for model in (f"_models.{name}." for name in names()):
        assert [a for a, b in PAIRS if b.startswith(model) and not a.startswith(model)] == []
    naming = {
        name
        for name, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant) and node.value == "elastic"
    }
    assert naming == {"_models.rule", "_models.__init__"}
