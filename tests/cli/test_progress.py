import sys
import threading
from types import SimpleNamespace

from dpseg.cli import progress
from dpseg.cli.console import Console
from dpseg.settings import MixtureSettings


def test_a_terminal_gets_a_bar_with_k(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    console = Console(quiet=False)
    with console.bar(10, "iterations"):
        console.advance(7)
    err = capsys.readouterr().err
    assert "\r" in err and "K=7" in err


def test_a_log_gets_plain_lines(capsys, monkeypatch):
    monkeypatch.setattr(progress, "LINE_SECONDS", 0.01)
    lines, heard = [], threading.Event()

    def say(line):
        lines.append(line)
        if "3 of 10 images" in line:
            heard.set()

    counter = progress.Progress(10, "images", "", say, threading.RLock(), exact=True)
    counter.advance(None, 3)
    assert heard.wait(60)
    counter.close()
    assert capsys.readouterr().err == "" and not any("\r" in line for line in lines)


def run_at(seconds_a_step, capsys, monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: clock.now))
    console = Console(quiet=False)
    with console.sampling(MixtureSettings.of(), "--pixels"):
        clock.now += 60  # The compiler's time is not the chain's pace.
        for _ in range(400):
            clock.now += seconds_a_step
            console.advance(5)
    return capsys.readouterr().err


def test_a_long_run_says_so_once_and_a_short_one_never(capsys, monkeypatch):
    err = run_at(0.25, capsys, monkeypatch)
    assert err.count("\n") == 1 and "about 20 minutes" in err and "--pixels" in err
    assert run_at(0.01, capsys, monkeypatch) == ""
