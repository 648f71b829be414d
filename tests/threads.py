"""Lets a test choose how many cores vocalgate sees."""

from vocalgate.base import cores


def set_cores(monkeypatch, count):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr(cores, "usable_cores", lambda: count)
