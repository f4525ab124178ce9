"""One lead of a WFDB record, with its labelled beats."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

import numpy as np

from ..._core.errors import SeqregError
from ..missing import mask_codes
from ..names import choose
from ..options import Options
from ..records import About, Signal

_BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")  # the other labels mark rhythm, noise and waves
_LABEL_FILES = ("atr", "qrs")


def read_record(header: Path, options: Options) -> Signal:
    options.refuse("sel box decimal start layout rate drop", "a WFDB record")
    wfdb, record = import_wfdb(), str(header.absolute().with_suffix(""))
    with _all_files("segment"):
        leads = wfdb.rdheader(record, rd_segments=True).sig_name or []
    names = [
        name if name and leads.count(name) == 1 else str(i + 1) for i, name in enumerate(leads)
    ]
    if not names:
        raise SeqregError("the record has no signals; choose another")
    index = choose(names, options.var, "lead")
    with _all_files("signal file"):
        data = wfdb.rdrecord(record, channels=[index], smooth_frames=False)
    rate = data.fs * data.samps_per_frame[0]  # a frame may hold several samples of one lead
    about = About(name=names[index], units=data.units[0], long_name=f"ECG lead {names[index]}")
    about.chosen["var"] = names[index]
    values = data.e_p_signal[0]
    signal = Signal(
        values=mask_codes(values, options, about) if options.missing else values,
        rate=rate,
        about=about,
    )
    if suffix := next((s for s in _LABEL_FILES if Path(f"{record}.{s}").is_file()), None):
        labels = wfdb.rdann(record, suffix)
        beats = np.isin(labels.symbol, _BEAT_SYMBOLS)
        if beats.any():
            signal.peaks = labels.sample[beats] * (rate / (labels.fs or data.fs))
            signal.beat_types = np.array(labels.symbol)[beats]
            about.notes.append(f"Took the beats from the labels in {header.stem}.{suffix}.")
    return signal


@contextmanager
def _all_files(kind: str) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError as error:
        name = Path(error.filename or "").name
        raise SeqregError(f"the {kind} {name} is absent; put it beside the header") from None


def import_wfdb() -> ModuleType:
    try:
        import wfdb
        import wfdb.processing
    except ImportError:
        raise SeqregError(
            "reading an ECG needs the wfdb library; run: pip install 'seqreg_dask[ecg]'"
        ) from None
    return wfdb
