"""The user's table of covariates, as numbers for each function."""

import logging
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ..._core.curves import Column, Covariates, Curves
from ..._core.errors import SeqregError, warn
from ..._core.limits import MAX_COVARIATES
from ..._core.messages import count, listing
from ..names import fold

if TYPE_CHECKING:
    from ..tables.quantities import Quantities

_log = logging.getLogger("seqreg_dask")
_REPEATS, _ALIKE = 1e-4, 0.05  # the share of a column's variance that the others leave
_SPARE = 3  # functions, beyond one for each covariate


def with_covariates(curves: Curves, given: Any) -> Curves:
    """Add a new run's covariates. Its functions decide how each column is coded."""
    if given is None:
        return curves
    notes: list[str] = []
    coded = _first_coded(_table(given), curves.labels, curves.are_years, notes)
    for note in notes:
        _log.warning(note)
    text = "\n".join([*curves.attrs.get("notes", "").splitlines(), *notes])
    return replace(
        curves, covariates=coded, attrs=curves.attrs | ({"notes": text} if notes else {})
    )


def _first_coded(
    table: pd.DataFrame, labels: np.ndarray, are_years: bool, notes: list[str]
) -> Covariates:
    """It adds to the `notes` how it read any text."""
    rows = _rows(table, labels)
    rows = pd.DataFrame({name: _tidied(values, notes) for name, values in rows.items()})
    columns = [column for name, values in rows.items() for column in _coding(str(name), values)]
    if len(columns) > (most := min(MAX_COVARIATES, max(len(labels) - _SPARE, 0))):
        raise SeqregError(
            f"there are {count(len(columns), 'covariate')}, counting each category but the "
            f"commonest ({listing((column.name for column in columns), 4)}); "
            f"{count(len(labels), 'function')} can bear at most {most}, so leave some out"
        )
    coded = Covariates(tuple(columns), _coded(rows, columns))
    _check_distinct(coded, labels if are_years else None)
    return coded


def covariates_for(stored: Curves, labels: np.ndarray, given: Any) -> Covariates | None:
    """More functions' covariates, coded as the run's are."""
    if stored.covariates is None:
        if given is not None:
            raise SeqregError("this run has no covariates; leave them out, or start a new store")
        return None
    columns = stored.covariates.columns
    names = _sources(columns)
    if given is None:
        if len(labels):
            raise SeqregError(
                f"this run has the covariates {listing(names)}; give theirs for {listing(labels)}, "
                "with covariates= or --covariates"
            )
        return stored.covariates[:0]
    table = _table(given)
    if lacking := [name for name in names if name not in table]:
        raise SeqregError(f"the covariates lack the run's column {listing(lacking)}; add it")
    table = table[names]
    return Covariates(columns, _coded(_rows(table, labels), columns))


def stored_covariates(stored: Curves, given: Any, revise: bool) -> Covariates | None:
    """The stored functions' own. Only with `revise` may the given rows differ from them."""
    if stored.covariates is None or given is None:
        return stored.covariates
    (columns, values), table = vars(stored.covariates).values(), _table(given)
    table = table[_sources(columns)]
    known = np.isin(_keys(stored.labels, stored.labels), _keys(table.dropna().index, stored.labels))
    again = values.copy()
    again[known] = _coded(_rows(table, stored.labels[known]), columns)
    margin = 1e-6 * np.array([column.sd for column in columns]) + 1.2e-7 * abs(again)
    if (changed := (abs(again - values) > margin).any(axis=1)).any() and not revise:
        raise SeqregError(
            f"the covariates of {listing(stored.labels[changed])} are stored with other values; "
            "give --revise (revise=True) to take the new ones in, or leave those rows out"
        )
    return Covariates(columns, np.where(changed[:, None], again, values))


class Yearly(NamedTuple):
    """A map's covariates."""

    columns: tuple[Column, ...]
    rows: dict[int, list[float]]  # by the year's label

    @classmethod
    def of(cls, record: dict[str, Any]) -> "Yearly":
        columns = tuple(Column(**column) for column in record["columns"])
        return cls(columns, {int(label): row for label, row in record["rows"].items()})

    def record(self) -> dict[str, Any]:
        rows = {str(label): row for label, row in self.rows.items()}
        return {"columns": [column._asdict() for column in self.columns], "rows": rows}

    def at(self, labels: np.ndarray) -> np.ndarray:
        """(n, C), with NaN for a year that has no row."""
        blank = [np.nan] * len(self.columns)
        return np.array([self.rows.get(label, blank) for label in labels.tolist()], float)


def for_a_map(labels: np.ndarray, given: Any, stored: Yearly | None, notes: list[str]) -> Yearly:
    """Each year of the input needs a row but the first and the last, which may be only parts.

    A table with the stored columns adds to the stored rows, and any other takes their place.
    """
    table = pd.DataFrame() if given is None else _table(given)
    names = _sources(stored.columns) if stored else []
    stored = stored if given is None or set(names) == set(table) else None
    has_row = np.isin(_keys(labels, labels), _keys(table.dropna().index, labels))
    needed = ~np.isin(labels, [*labels[[0, -1]], *(stored.rows if stored else ())])
    if given is None and stored and needed.any():
        raise SeqregError(
            f"this map has the covariates {listing(names)}; give theirs for "
            f"{listing(labels[needed])}, with covariates= or --covariates"
        )
    if stored and not (has_row | needed).any():
        return stored
    labels = labels[has_row | needed]
    columns = stored.columns if stored else _first_coded(table, labels, True, notes).columns
    rows = zip(labels.tolist(), _coded(_rows(table, labels), columns).tolist(), strict=True)
    return Yearly(columns, (stored.rows if stored else {}) | dict(rows))


def _sources(columns: Sequence[Column]) -> list[str]:
    """The table's own columns. One of categories gives several of ours."""
    return list(dict.fromkeys(column.source for column in columns))


def _table(given: Any) -> pd.DataFrame:
    from ..tables.covariates import read_covariates
    from ..tables.headers import role

    if isinstance(given, str | os.PathLike):
        given = read_covariates(given)
    if isinstance(given, pd.Series):
        given = given.to_frame("covariate" if given.name is None else given.name)
    if not isinstance(given, pd.DataFrame):
        raise SeqregError(
            f"the covariates are a {type(given).__name__}; give a DataFrame that is indexed by "
            "the functions' labels, or the path of a table"
        )
    table = given.rename(columns=str)
    if not table.columns.is_unique:
        twice = table.columns[table.columns.duplicated()]
        raise SeqregError(f"two columns of the covariates are called {listing(twice)}; rename one")
    years = [name for name in table.columns if role(name) == "year"]
    if years and table.index.equals(pd.RangeIndex(len(table))):
        table = table.set_index(years[0])
    if not table.columns.size:
        raise SeqregError("the table of covariates has only labels; add a column")
    return table


def _keys(index: Any, labels: np.ndarray) -> list[str]:
    """The rows' labels as text, so that 1990, 1990.0, "1990" and a date in 1990 are one."""
    if labels.dtype.kind == "M":
        dates = (pd.to_datetime(item, errors="coerce") for item in index)
        return [str(date.tz_localize(None)) for date in dates]  # by the clock of their own zone
    keys = []
    for item in index:
        if labels.dtype.kind != "O":
            with suppress(TypeError, ValueError):
                item = float(getattr(item, "year", item))
        keys.append(str(item))
    return keys


def _rows(table: pd.DataFrame, labels: np.ndarray) -> pd.DataFrame:
    """One for each label, with nothing missing."""
    table, wanted = table.set_axis(_keys(table.index, labels)), _keys(labels, labels)
    if (twice := np.isin(wanted, table.index[table.index.duplicated()])).any():
        raise SeqregError(
            f"the covariates have several rows for {listing(labels[twice], 4)}; give one row a "
            "label, such as the mean over the months that matter"
        )
    if (absent := ~np.isin(wanted, table.index)).any():
        raise SeqregError(
            f"the covariates have no row for {listing(labels[absent])}; add those rows, indexed by "
            "label, or leave those functions out"
        )
    rows = table.loc[wanted].infer_objects()
    for name, values in rows.items():
        if (missing := values.isna() | values.isin([np.inf, -np.inf])).any():
            raise SeqregError(
                f"the covariate {name} has no value for {listing(labels[missing.to_numpy()])}; "
                "fill it in, or leave those functions out"
            )
    return rows


def _quantities(values: pd.Series) -> "Quantities | None":
    """The numbers in a column of text. A Categorical is meant as it stands."""
    from ..tables.quantities import quantities

    if values.dtype.kind in "iufb" or values.dtype == "category":
        return None
    try:
        return quantities(list(values.astype(str)))
    except SeqregError as error:
        raise SeqregError(f"the covariate {values.name}: {error}") from None


def _tidied(values: pd.Series, notes: list[str]) -> pd.Series:
    """Numbers without their unit, or each category in its commonest spelling."""
    if (found := _quantities(values)) and found.unit:
        notes.append(f"Took the covariate {values.name} as numbers, in {found.unit}.")
        return pd.Series(found.numbers, values.index)
    if values.dtype.kind in "iufb" or values.dtype == "category":
        return values
    spellings = values.astype(str).value_counts().sort_index().sort_values(kind="stable").index
    usual = {_spelling(text): text for text in spellings}
    if others := [f"{a!r} as {b!r}" for a in spellings if (b := usual[_spelling(a)]) != a]:
        notes.append(f"In the covariate {values.name}, took {listing(others)}.")
    return values.astype(str).map(lambda text: usual[_spelling(text)])


def _spelling(text: str) -> str:
    """Without case, accents or stops. A+ and A-, or the genotypes Aa and AA, stay apart."""
    text = re.sub(r"(?<=[^\W\d])[\s_-]+(?=[^\W\d])", "", text.strip(" .,;:*'\""))
    return text if len(text) == 2 and text[0].lower() == text[1].lower() else fold(text)


def _coding(name: str, values: pd.Series) -> list[Column]:
    """Categories are compared with a Categorical's first, or else with the commonest."""
    if values.nunique() < 2:
        raise SeqregError(
            f"the covariate {name} is constant ({values.iloc[0]}), so nothing can go with it; "
            "leave it out"
        )
    if values.dtype.kind in "iufb":
        numbers = values.to_numpy(float)
        return [
            Column(
                source=name,
                category=None,
                baseline=None,
                mean=float(numbers.mean()),
                sd=float(numbers.std()),
            )
        ]
    shares = values.astype(str).value_counts(normalize=True).sort_index()
    baseline = str(values.sort_values().iloc[0] if values.dtype == "category" else shares.idxmax())
    return [
        Column(
            source=name,
            category=str(category),
            baseline=baseline,
            mean=float(share),
            sd=float(np.sqrt(share * (1 - share))),
        )
        for category, share in shares.drop(baseline).items()
    ]


def _coded(rows: pd.DataFrame, columns: Sequence[Column]) -> np.ndarray:
    coded = np.empty((len(rows), len(columns)))
    for k, column in enumerate(columns):
        values = rows[column.source]
        if column.category is None:
            if found := _quantities(values):
                values = pd.Series(found.numbers)
            if len(rows) and values.dtype.kind not in "iufb":
                raise SeqregError(f"the covariate {column.source} is not numbers, as the run's is")
            coded[:, k] = values.to_numpy(float)
            continue
        known = [column.baseline, *(c.category for c in columns if c.source == column.source)]
        spellings = {_spelling(str(text)): text for text in known}
        values = pd.Series(
            [
                text if text in known else spellings.get(_spelling(text), text)
                for text in map(str, values)
            ],
            dtype=object,
        )
        if new := sorted(set(values) - set(known)):
            raise SeqregError(
                f"the covariate {column.source} is {listing(new)}, and the run knows only "
                f"{listing(known)}; use one of those, or start a new store"
            )
        coded[:, k] = values == column.category
    return coded


def _check_distinct(covariates: Covariates, years: np.ndarray | None) -> None:
    """Years have a drift already, so no covariate may repeat that either."""
    names, values = [column.name for column in covariates.columns], covariates.values
    if years is not None and years.dtype.kind in "iuf":
        names, values = ["the year", *names], np.c_[years, values]
    scores = (values - values.mean(axis=0)) / values.std(axis=0)
    for k in range(1, len(names)):
        slopes = np.linalg.lstsq(scores[:, :k], scores[:, k])[0]
        left = np.mean((scores[:, k] - scores[:, :k] @ slopes) ** 2)
        others = listing(np.array(names[:k])[abs(slopes) > 0.05])
        if left < _REPEATS:
            raise SeqregError(
                f"the covariate {names[k]} repeats {others}, so their effects cannot be told "
                f"apart; leave {names[k]} out"
            )
        if left < _ALIKE:
            warn(f"the covariate {names[k]} nearly repeats {others}, so its intervals will be wide")
