"""What a reader asks for through Arrow's PyCapsule interface."""

import ctypes


class _Schema(ctypes.Structure):
    """The start of the C data interface's `ArrowSchema`."""


_Schema._fields_ = [
    ("format", ctypes.c_char_p),
    ("name", ctypes.c_char_p),
    ("metadata", ctypes.c_void_p),
    ("flags", ctypes.c_int64),
    ("n_children", ctypes.c_int64),
    ("children", ctypes.POINTER(ctypes.POINTER(_Schema))),
]


def field_names(capsule: object) -> tuple[str, ...]:
    """The names of the fields of a schema. Any other object is a `ValueError`."""
    prototype = ctypes.PYFUNCTYPE(ctypes.POINTER(_Schema), ctypes.py_object, ctypes.c_char_p)
    schema = prototype(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, b"arrow_schema").contents
    return tuple((schema.children[index].contents.name or b"").decode() for index in range(schema.n_children))
