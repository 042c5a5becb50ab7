"""Loads rule sets, binds them to a graph, runs them, and decides when to go native. Private."""

from grshell.engine.engine import Engine, Mode, Outcome, Snapshot
from grshell.engine.matches import RawMatch
from grshell.engine.profile import Profile
from grshell.engine.tracing import Tracer

__all__ = ["Engine", "Mode", "Outcome", "Profile", "RawMatch", "Snapshot", "Tracer"]
