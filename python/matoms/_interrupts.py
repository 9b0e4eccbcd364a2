"""Makes Ctrl-C raise `KeyboardInterrupt` even while another library reads one of our Arrow streams.

A stream can only fail with a message, which its reader wraps in an exception of its own. Ending the stream instead
would let a part of a table pass for the whole. So the native module lets the stream fail, and first calls
`raise_in_caller`, which has the reader's exception replaced by the one of the signal handler.
"""

import sys
from types import FrameType
from typing import NoReturn


def raise_in_caller(error: BaseException) -> None:
    """Arranges for `error` to be raised as soon as the Python code that is waiting for the reader goes on.

    It does so by tracing that code. If a debugger or the like is tracing already, it does nothing.
    """
    # Native code has no frames, so the frame below this one is that of the code which called the reader.
    caller = sys._getframe().f_back
    if caller is None or sys.gettrace() is not None:
        return

    # Python takes a trace function's exception in place of the one that it reports, and then stops tracing.
    def interrupt(frame: FrameType, event: str, argument: object) -> NoReturn:
        raise error from None

    caller.f_trace = interrupt
    # A frame's own trace function is called only while a global one is set. This one traces nothing else.
    sys.settrace(lambda frame, event, argument: None)
