"""Python functions put in place of Cython's."""

import ctypes
import re

from simulator.building import build

_FORWARDING = """
#include <stddef.h>
#include <stdint.h>
struct PyObject;
using cudaMemcpyKind = int;
extern "C" {
PyObject* PyObject_CallFunction(PyObject*, const char*, ...);
long long PyLong_AsLongLong(PyObject*);
void Py_DecRef(PyObject*);
PyObject* targets[256];
}
static long long number(PyObject* result, long long on_error) {
    if (!result) return on_error;
    long long value = PyLong_AsLongLong(result);
    Py_DecRef(result);
    return value;
}
"""
_api = ctypes.PyDLL(None)
_api.PyCapsule_GetName.restype = ctypes.c_char_p
_api.PyCapsule_GetName.argtypes = [ctypes.py_object]
_api.PyCapsule_SetPointer.argtypes = [ctypes.py_object, ctypes.c_void_p]


def replace(module, functions: dict) -> None:
    """Cython modules call each other through the C pointers in `__pyx_capi__`, which they copy
    as they are imported. So this must come first. Unlike a ctypes callback, it passes errors on.
    """
    capsules = {name: module.__pyx_capi__[name] for name in functions}
    signatures = [_api.PyCapsule_GetName(capsule).decode() for capsule in capsules.values()]
    library = build(_FORWARDING + "".join(_forwarder(*pair) for pair in enumerate(signatures)))
    targets = (ctypes.py_object * len(functions)).in_dll(library, "targets")
    for number, (name, function) in enumerate(functions.items()):
        setattr(module, name, function)
        _api.Py_IncRef(ctypes.py_object(function))  # CuPy still frees memory as Python exits
        targets[number] = function
        _api.PyCapsule_SetPointer(capsules[name], library[f"forward{number}"])


def _forwarder(number: int, signature: str) -> str:
    result, given = re.fullmatch(r"(.*?) ?\((.*)\)", signature).groups()
    types = [kind for kind in given.split(", ") if kind != "void" and "__pyx_" not in kind]
    types = [kind.replace("PY_LONG_LONG", "long long") for kind in types]
    codes = "".join("O" if "*" in kind else "L" for kind in types)
    values = "".join(
        f", a{i}" if code == "O" else f", (long long)a{i}" for i, code in enumerate(codes)
    )
    call = f'PyObject_CallFunction(targets[{number}], "({codes})"{values})'
    if "*" in result:
        result = "PyObject*"
    else:
        call = f"number({call}, {-1 if result == 'int' else 0})"
    parameters = ", ".join(f"{kind} a{i}" for i, kind in enumerate(types))
    return f'extern "C" {result} forward{number}({parameters}) {{ return {call}; }}\n'
