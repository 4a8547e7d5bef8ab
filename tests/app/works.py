"""Work for the job pool. It is a module of its own since a worker imports it."""

import os
import time

from engine import InputError


def until(path, progress):
    progress(0.5, "Waiting")
    while not path.exists():
        time.sleep(0.01)
    return str(os.getpid()).encode()


def refuse(progress):
    raise InputError("Cause. Remedy.")


def crash(progress):
    raise KeyError("a patient's data")


def die(progress):
    os._exit(9)
