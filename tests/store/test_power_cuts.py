"""A disk may lose whatever has not been flushed. The store must open after any such loss."""

import errno
import fcntl
import os
import stat
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest
from samples import QUICK, assert_same_particles, small_curves
from small_map import SETTINGS, assert_same_map, small_grid

import seqreg_dask as sr
from seqreg_dask._cli.main import main
from seqreg_dask._store import files, lock
from seqreg_dask._store.store import Store


class Disk:
    """Keeps what each file and folder held when it was last flushed, and cuts the power on paper.

    A folder's changes may also reach the disk early, so each cut is taken in several ways.
    """

    def __init__(self, top, monkeypatch):
        self.top, self.flushed, self.paths, self.held, self.cuts = top, {}, {}, [], []
        self.turn = threading.RLock()
        for path in (top, *top.rglob("*")):
            self._flush(path)
        for name in ("fsync", "replace", "remove", "unlink", "rmdir"):
            monkeypatch.setattr(os, name, self._watched(name, getattr(os, name)))

    def _watched(self, name, call):
        def watched(*arguments, **keywords):
            with self.turn:
                if name == "fsync":
                    return self._flush(f"/proc/self/fd/{arguments[0]}")
                call(*arguments, **keywords)
                self.cut()

        return watched

    def _flush(self, path):
        self.flushed[self._number(path)] = self._content(path)

    def _number(self, path):
        found = os.stat(path)
        if found.st_ino not in self.paths:  # held open, so that its number is not used again
            self.held.append(os.open(path, os.O_RDONLY))
            self.paths[found.st_ino] = f"/proc/self/fd/{self.held[-1]}", stat.S_ISDIR(found.st_mode)
        return found.st_ino

    def _content(self, path):
        if os.path.isdir(path):
            return {name: self._number(f"{path}/{name}") for name in os.listdir(path)}
        with open(path, "rb") as file:
            return file.read()

    def _image(self, number, early, depth=0):
        path, is_folder = self.paths[number]
        if not is_folder:
            return self.flushed.get(number, b"")
        names = self._content(path) if depth in early else self.flushed.get(number, {})
        return {
            name: self._image(child, early, depth + 1)
            for name, child in names.items()
            if not name.endswith((".partial", ".token", ".lock"))
        }

    def cut(self):
        for early in ((), (1,), (0, 2, 3, 4, 5), range(6)):
            if (image := self._image(self._number(self.top), early)) not in self.cuts:
                self.cuts.append(image)

    def flushed_only(self):
        return self._image(self._number(self.top), ())

    def close(self):
        for descriptor in self.held:
            os.close(descriptor)


def restore(image, path):
    if isinstance(image, bytes):
        path.write_bytes(image)
    else:
        path.mkdir()
        for name, child in image.items():
            restore(child, path / name)
    return path


def cuts_during(work, top, monkeypatch):
    """The store after each cut, and last after one that follows the work."""
    if not os.path.isdir("/proc/self/fd"):
        pytest.skip("needs Linux's /proc")
    with monkeypatch.context() as patch:
        disk = Disk(top, patch)
        work()
    images = [*disk.cuts, disk.flushed_only()]
    disk.close()
    return [restore(image, top.parent / f"cut{k}") / "run.zarr" for k, image in enumerate(images)]


@pytest.fixture
def top(tmp_path):
    (tmp_path / "disk").mkdir()
    return tmp_path / "disk"


def test_a_power_cut_at_any_step_of_a_commit_loses_at_most_that_update(top, monkeypatch):
    sr.register(small_curves(3), store=top / "run.zarr", **QUICK)
    expected = {n: sr.register(small_curves(n), **QUICK).compute() for n in (3, 4, 5)}
    assert expected[4].sweeps[-1] > 0  # so a commit replaces the knots
    cuts = cuts_during(lambda: sr.update(top / "run.zarr", small_curves(5)), top, monkeypatch)
    counts = []
    for store in cuts:
        assert main(["verify", str(store)]) == 0
        counts.append(sr.open_posterior(store).sizes["function"])
        if counts[-1] not in counts[:-1]:
            assert_same_particles(sr.open_posterior(store), expected[counts[-1]])
    assert (set(counts), counts[-1], len(cuts) > 20) == ({3, 4, 5}, 5, True)


@pytest.mark.slow
def test_a_new_run_goes_on_after_any_power_cut(top, monkeypatch):
    def run(store=top / "run.zarr"):
        return sr.register(small_curves(3), store=store, **QUICK)

    cuts, expected = cuts_during(run, top, monkeypatch), run(None).compute()
    assert main(["verify", str(cuts[-1])]) == 0
    for store in cuts:
        assert_same_particles(run(store), expected)


@pytest.mark.slow
def test_a_map_outlasts_any_power_cut(top, monkeypatch):
    grid = small_grid()[:, :, :2]
    before = sr.register_map(grid[:132], store=top / "run.zarr", **SETTINGS).compute()
    cuts = cuts_during(lambda: sr.update(top / "run.zarr", grid), top, monkeypatch)
    after = sr.open_map(top / "run.zarr").compute()
    assert_same_map(sr.open_map(cuts[-1]), after)
    for k, store in enumerate(cuts):
        assert main(["verify", str(store)]) == 0
        found = sr.open_map(store)
        assert_same_map(found, before if found.edition == before.edition else after)
        if k % 8 == 0:
            assert_same_map(sr.update(store, grid), after)


def test_without_flock_a_lease_keeps_one_writer_and_outlives_none(store, monkeypatch, undisturbed):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    monkeypatch.setattr(lock, "HEARTBEAT", 0.3)
    with Store(store).locked(), pytest.raises(sr.SeqregError, match="another process is writing"):
        sr.update(store, small_curves(6))
    (store / lock.TOKEN).write_text("left by a writer that was killed on another node")
    assert_same_particles(sr.update(store, small_curves(8)), undisturbed)


def test_a_live_lease_holds_where_flock_is_granted_on_each_node_apart(store, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", lambda *_: None)
    monkeypatch.setattr(lock, "HEARTBEAT", 0.1)
    with Store(store).locked(), pytest.raises(sr.SeqregError, match="another process is writing"):
        sr.update(store, small_curves(6))


def test_a_writer_that_died_on_this_machine_is_not_waited_for(store, monkeypatch):
    with subprocess.Popen([sys.executable, "-c", ""]) as dead:
        pass
    monkeypatch.setattr(lock, "HEARTBEAT", 0.01)
    waits = []
    monkeypatch.setattr(lock.time, "sleep", waits.append)
    for machine, expected in ((lock._machine(), 0), ("another-node", 8)):
        (store / lock.TOKEN).write_text(f"token 0 {machine} {dead.pid}")
        with Store(store).locked():
            assert len(waits) == expected


def test_macos_is_asked_to_flush_the_drive_itself(tmp_path, monkeypatch):
    asked = []
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", lambda _, command: asked.append(command))
    files.write(str(tmp_path / "a"), b"x")
    assert asked == [51, 51]  # the file, and its folder


def test_s3s_conflict_means_try_again(monkeypatch):
    codes = ["ConditionalRequestConflict"] * 2

    def call_s3(*_, **__):
        if not codes:
            return {"ETag": "new"}
        cause = Exception()
        cause.response = {"Error": {"Code": codes.pop()}}
        raise OSError from cause

    mock = SimpleNamespace(call_s3=call_s3, info=lambda *_, **__: {"ETag": "x"}, cat_file=str)
    monkeypatch.setattr(files, "filesystem", lambda _: mock)
    assert files.replace_if("s3://bucket/key", b"data", "old") == "new"
    codes.append("PreconditionFailed")
    with pytest.raises(files.ChangedError):
        files.replace_if("s3://bucket/key", b"data", "old")
