"""The line that shows how far slow work has come."""

import io
import sys
import threading

import pytest

from eon_gym.system import progress
from eon_gym.system.progress import Progress, show_progress


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.written = threading.Condition()

    def isatty(self):
        return True

    def write(self, text):
        with self.written:
            self.written.notify_all()
            return super().write(text)

    def comes_to_show(self, text):
        with self.written:
            return self.written.wait_for(lambda: text in self.getvalue(), 60)


@pytest.fixture
def terminal(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("rich.console.detect_legacy_windows", lambda: False)
    monkeypatch.setattr(progress, "DELAY_SECONDS", 0.001)
    return Terminal()


def test_a_count_is_written_with_or_without_its_total():
    assert str(Progress("Finding paths", 2000, 3)) == "Finding paths: 3 of 2,000"
    assert str(Progress("Compiling", None, 3)) == "Compiling: 3"


def test_slow_work_is_shown_and_is_erased_even_after_ctrl_c(terminal, monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal)
    with pytest.raises(KeyboardInterrupt), show_progress("Outer", 5) as count:
        count.advance(2)
        assert terminal.comes_to_show("Outer: 2 of 5")
        with show_progress("Inner"):
            count.advance()
            assert terminal.comes_to_show("Outer: 3 of 5")
        raise KeyboardInterrupt
    assert terminal.getvalue().endswith("\x1b[2K") and "Inner" not in terminal.getvalue()


def test_quick_work_shows_nothing(terminal, monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(progress, "DELAY_SECONDS", 60)
    with show_progress("Quick") as count:
        count.advance()
    assert terminal.getvalue() == ""


@pytest.mark.parametrize("stream", [None, io.StringIO(), object()])
def test_nothing_is_drawn_without_a_terminal(stream, monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream)
    before = set(threading.enumerate())
    with show_progress("Unseen"):
        assert set(threading.enumerate()) <= before
