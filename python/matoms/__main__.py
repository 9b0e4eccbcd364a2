"""The `matoms` command, also as `python -m matoms`.

The wheel has no binary, so the command runs inside Python. Python sets a process up differently from a Rust program,
and this module undoes those differences first.
"""

import os
import signal
import sys

from . import _native

_STANDARD_ERROR = 2


def _restore_default_signals() -> None:
    """Undoes what Python does at its start: it handles SIGINT, and ignores SIGXFSZ."""
    # A SIGINT that the parent ignores, as a shell does for `&`, has no handler and stays ignored.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.signal(signal.SIGXFSZ, signal.SIG_DFL)


def _fill_closed_standard_streams() -> None:
    """Opens /dev/null for each standard stream that is closed, lest a result file get its number and so the log."""
    # A new descriptor always gets the lowest free number.
    descriptor = os.open(os.devnull, os.O_RDWR)
    while descriptor <= _STANDARD_ERROR:
        descriptor = os.open(os.devnull, os.O_RDWR)
    os.close(descriptor)


def main() -> int:
    """Runs the command in a process that is set up as the binary's would be, and returns its exit status."""
    _restore_default_signals()
    _fill_closed_standard_streams()
    return _native.main(["matoms", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
