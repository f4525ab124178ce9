"""What the fault tests run in a process of its own."""

import itertools
import os
import signal
import sys

from samples import QUICK, small_curves

import seqreg_dask as sr


def register(store, count, fatal_step=None):
    """If asked, die just before that many changes to the store's files have been made."""
    steps = itertools.count()

    def watch(event, arguments):
        changes = event in ("os.rename", "os.remove", "shutil.rmtree")
        if changes and str(store) in str(arguments[0]) and next(steps) == fatal_step:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(watch)
    sr.register(small_curves(count), store=store, **QUICK)
