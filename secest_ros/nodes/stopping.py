"""Whether a signal has asked this process to stop."""

from threading import Event

STOPPING = Event()
