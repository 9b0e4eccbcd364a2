"""Reads the names of the columns that another library asks for through Arrow's PyCapsule interface.

Such a request is a capsule that points to a C struct. It is read with ctypes, so that matoms needs no Arrow library.
"""

import ctypes


class _Schema(ctypes.Structure):
    """The first fields of `ArrowSchema` in Arrow's C data interface. The later ones are not needed."""


# The fields are set afterwards, since `children` refers to the class itself.
_Schema._fields_ = [
    ("format", ctypes.c_char_p),
    ("name", ctypes.c_char_p),
    ("metadata", ctypes.c_void_p),
    ("flags", ctypes.c_int64),
    ("n_children", ctypes.c_int64),
    ("children", ctypes.POINTER(ctypes.POINTER(_Schema))),
]


def field_names(capsule: object) -> tuple[str, ...]:
    """The names of the columns in the schema that `capsule` holds. Any other object is a `ValueError`."""
    signature = ctypes.PYFUNCTYPE(ctypes.POINTER(_Schema), ctypes.py_object, ctypes.c_char_p)
    get_pointer = signature(("PyCapsule_GetPointer", ctypes.pythonapi))
    schema = get_pointer(capsule, b"arrow_schema").contents
    names = []
    for index in range(schema.n_children):
        # A column need not have a name.
        name = schema.children[index].contents.name or b""
        names.append(name.decode())
    return tuple(names)
