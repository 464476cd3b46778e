"""Checks of arguments, and ways of telling a user that something is off."""

from .. import _core

_core.load_numpy()  # here, since every public function needs this package before it starts work
