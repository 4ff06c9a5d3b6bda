"""The watched folder, on a clock that the tests move."""

import os
from types import SimpleNamespace

import pytest

from scopedyn.workbench import watch
from scopedyn.workbench.folder import Folder
from scopedyn.workbench.levels import Place

PLUS, MINUS = Place("job.toml", 0, "+4 kV"), Place("job.toml", 1, "−4 kV")


class Bench:
    def __init__(self, base, monkeypatch):
        self.root, self.watched, self.now = base / "lab", base / "out", 0.0
        self.root.mkdir()
        self.watched.mkdir()
        (self.root / "job.toml").write_text('[[levels]]\nvoltage = "4 kV"\n[[levels]]\nvoltage = "-4 kV"\n')
        monkeypatch.setattr(watch, "time", SimpleNamespace(monotonic=lambda: self.now))
        self.watcher = watch.Watcher(self.watched, Folder(self.root), lambda: None)
        self.watcher.receive_at(PLUS)

    def save(self, name, content):
        path = self.watched / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content)
        os.utime(path, (self.now, self.now))
        self.watcher.look()

    def after(self, seconds, level="+4kV"):
        """Return the level's shots, once this much time has passed."""
        self.now += seconds
        self.watcher.look()
        return [path.read_bytes() for path in sorted(self.root.glob(f"shots/{level}/*"))]


@pytest.fixture
def bench(tmp_path, monkeypatch):
    return Bench(tmp_path, monkeypatch)


def cut(whole):
    """Return the first nine tenths of a shot, in whole lines: a file that reads and measures."""
    return b"".join(whole.splitlines(keepends=True)[:810])


def test_the_first_shot_must_lie_still_and_one_as_long_is_taken_at_once(bench, shot):
    bench.save("1.csv", shot(1))
    assert bench.after(1) == []
    assert bench.after(1.1) == [shot(1)]
    bench.save("today/2.csv", shot(2))
    assert bench.after(0.02) == [shot(1), shot(2)]


@pytest.mark.parametrize(
    "partial", [cut, lambda whole: cut(whole).ljust(len(whole), b"\0"), lambda whole: b""]
)
def test_a_shot_that_is_shorter_than_the_last_is_waited_for(bench, shot, partial):
    bench.save("1.csv", shot(1))
    bench.after(3)
    bench.save("2.csv", partial(shot(2)))
    assert bench.after(9) == [shot(1)]
    bench.save("2.csv", shot(2))
    assert bench.after(0.02) == [shot(1), shot(2)]


def test_a_longer_file_is_not_taken_for_whole_at_once(bench, shot):
    bench.save("1.csv", cut(shot(1)))
    bench.after(3)
    bench.save("2.csv", shot(2))
    assert (len(bench.after(1)), len(bench.after(2))) == (1, 2)


def test_a_copy_is_completed_if_its_writer_only_paused(bench, shot):
    bench.save("1.csv", cut(shot(1)))
    assert bench.after(60) == [cut(shot(1))]
    bench.watcher.receive_at(MINUS)
    bench.save("1.csv", shot(1))
    assert (bench.after(3), bench.after(60, "-4kV")) == ([shot(1)], [])


def test_a_shot_goes_to_the_level_that_it_was_fired_for(bench, shot):
    bench.save("1.csv", shot(1))
    bench.watcher.receive_at(MINUS)
    assert (bench.after(3), bench.after(0, "-4kV")) == ([shot(1)], [])


def test_what_came_during_a_pause_is_taken_only_when_asked(bench, shot):
    bench.save("1.csv", shot(1))
    bench.after(3)
    bench.watcher.receive_at(None)
    bench.save("1.csv", shot(2))
    bench.save("picture.png", b"\x89PNG")
    assert bench.after(60) == [shot(1)]
    bench.watcher.receive_at(PLUS)
    assert bench.after(60) == [shot(1)]
    (arrival,) = bench.watcher.waiting()
    bench.watcher.take(arrival.id, PLUS)
    assert sorted(bench.after(0)) == sorted([shot(1), shot(2)])


def test_a_binary_record_is_taken_as_soon_as_it_has_its_stated_length(bench, shared):
    whole = (shared / "real_files/waveforms/lecroy_pulse.trc").read_bytes()
    bench.save("C1.trc", whole[:-100])
    assert bench.after(60) == []
    bench.save("C1.trc", whole)
    assert bench.after(0.2) == [whole]


def test_another_channels_files_can_be_passed_by(bench, shot):
    bench.watcher.only = "c2"
    bench.save("C1-00001.csv", shot(1))
    bench.save("C2-00001.csv", shot(2))
    assert bench.after(60) == [shot(2)]


def test_a_file_that_cannot_be_read_waits_with_the_reason(bench):
    bench.save("1.trc", b"#9000001000WAVEDESC" + bytes(40))
    assert bench.after(600) == []
    assert bench.watcher.waiting()[0].problem


def test_a_share_that_drops_out_brings_no_old_file_back(bench, shot):
    bench.watcher.receive_at(None)
    bench.save("old.csv", shot(1))
    bench.watcher.receive_at(PLUS)
    away = bench.watched.rename(bench.watched.with_name("away"))
    bench.after(1)
    assert not bench.watcher.reachable
    away.rename(bench.watched)
    bench.after(1)
    assert bench.after(60) == []
