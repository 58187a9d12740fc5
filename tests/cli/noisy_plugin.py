"""A plugin that prints in every way, and a method that searches for ever without a round."""

import atexit
import ctypes
import logging
import os
import sys
import time

from minep_core import Game, Player
from minep_core.plugin import Factory, Method, hookimpl

print("noise on import")
atexit.register(print, "noise at exit")


def noisy(*, crash=False):
    print("noise from Python")
    print("noise past sys.stdout", file=sys.__stdout__)
    os.write(1, b"noise on the descriptor\n")
    ctypes.CDLL(None).puts(b"noise from C")
    logging.getLogger("minep").warning("A [red]notice")
    if crash:
        raise ZeroDivisionError
    return Game([Player("Süd", [-1], upper=2)])


class Endless(Method):
    name = "endless"

    def search(self, run):
        while True:
            time.sleep(0.01)


@hookimpl
def minep_families():
    return [Factory("noisy", noisy)]


@hookimpl
def minep_methods():
    return [Endless()]
