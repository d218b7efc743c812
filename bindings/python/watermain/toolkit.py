"""The C interface as it is: every function and constant of the headers, by its C name.

The functions have their prototypes, return EPANET's codes, and check only types.
`Project.call` is the easier way to reach those that take a project.

    version = ctypes.c_int()
    toolkit.EN_getversion(version)
"""

import ctypes as _ctypes
import re as _re
import sys as _sys
from functools import cache as _cache
from pathlib import Path as _Path
from typing import Any as _Any

__all__ = ["library_path"]

_FOLDER = _Path(__file__).resolve().parent / "native"
_FILE_NAMES = {"win32": "epanet2.dll", "darwin": "libepanet2.dylib"}
_NUMBERS: dict[str, _Any] = {
    "int": _ctypes.c_int,
    "long": _ctypes.c_long,
    "size_t": _ctypes.c_size_t,
    "float": _ctypes.c_float,
    "EN_API_FLOAT_TYPE": _ctypes.c_float,
    "double": _ctypes.c_double,
}


def library_path() -> _Path:
    """The bundled library, which stands in for EPANET's. Its headers lie beside it."""
    return _FOLDER / _FILE_NAMES.get(_sys.platform, "libepanet2.so")


@_cache
def _library() -> _ctypes.CDLL:
    return _ctypes.CDLL(str(library_path()))


@_cache
def _headers() -> str:
    """The declarations that the library was built with, so the two cannot drift apart."""
    if not library_path().is_file():
        raise ImportError(f"{library_path()} is missing: install the package with pip")
    text = "".join(file.read_text("utf-8") for file in sorted(_FOLDER.glob("*.h")))
    return _re.sub(r"/\*.*?\*/", "", text, flags=_re.DOTALL)


class _Buffer(_ctypes.c_char_p):
    """Text that the library writes, which must not land in one of Python's own strings."""

    @classmethod
    def from_param(cls, value: _Any) -> _Any:
        if isinstance(value, bytes):
            raise TypeError(
                "text is written here: pass ctypes.create_string_buffer(size)"
            )
        return _ctypes.c_char_p.from_param(value)


def _argument_type(declaration: str) -> _Any:
    words = _re.findall(r"\w+", declaration)
    base = next(word for word in words if word not in ("const", "struct"))
    depth = declaration.count("*")
    if "(" not in declaration and base in _NUMBERS and depth < 2:
        return _ctypes.POINTER(_NUMBERS[base]) if depth else _NUMBERS[base]
    if (base, depth) != ("char", 1):
        return _ctypes.c_void_p
    # EPANET's header lacks the const before the text of a rule.
    return _ctypes.c_char_p if "const" in words or "rule" in words else _Buffer


def _find(name: str) -> _Any:
    if found := _re.search(
        rf"\bint (?:DLLEXPORT )?{name}\((.*?)\);", _headers(), _re.DOTALL
    ):
        # A callback's own parameters are in brackets, and their commas do not count.
        parameters = _re.findall(r"(?:[^,(]|\([^)]*\))+", found[1])
        function = _library()[name]
        function.argtypes = [_argument_type(p) for p in parameters if p != "void"]
        return function
    if found := _re.search(rf"(?:#define {name}|\b{name} =) (-?\d[\d.E]*)", _headers()):
        return int(found[1]) if found[1].lstrip("-").isdigit() else float(found[1])
    return None


def __getattr__(name: str) -> _Any:
    value = _find(name) if _re.fullmatch(r"(EN|WM_)\w+", name) else None
    if value is None:
        raise AttributeError(f"the toolkit has no function or constant {name!r}")
    globals()[name] = value
    return value


@_cache
def _takes_project(name: str) -> bool:
    first = r"\((EN_Project|struct Project \*) ?ph\b"
    return bool(_re.search(rf"\b{_re.escape(name)}{first}", _headers()))
