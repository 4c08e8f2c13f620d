"""Keeps Python's garbage collector from searching the imported modules, which is a sixth of a short run."""

import gc


def pause() -> None:
    """Imports make many objects that live as long as the process does, and next to no garbage."""
    gc.disable()


def resume() -> None:
    """Collect again after `pause`, but only among the objects made from now on."""
    if not gc.isenabled():
        gc.freeze()
        gc.enable()
