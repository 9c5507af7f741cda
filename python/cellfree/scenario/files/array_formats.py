# SPDX-License-Identifier: GPL-3.0-or-later
"""The members of NumPy's, MATLAB's and HDF5 files. No pickle is ever loaded."""

import functools
import math
import zipfile
from collections.abc import Callable, Iterator
from typing import IO, Any

import numpy as np

from ...model.packages import optional_package
from .members import Array, Member, elements, holds_numbers, joined, numbers

NUMERIC_CLASSES = {"double", "single"} | {f"{u}int{b}" for u in ("", "u") for b in (8, 16, 32, 64)}
PICKLED = "Python objects, and pickles are never loaded"
CELL, STRUCT = "a cell array", "a struct"
_PLAIN_KINDS = {"char": "text", "logical": "logical", "function": "a function"}
_PLAIN_KINDS |= {"function_handle": "a function", "canonical empty": "empty"}


def npy_member(name: str, opened: Callable[[], IO[bytes]]) -> Member:
    npy: Any = np.lib.format
    stream = opened()
    is_first_version = npy.read_magic(stream) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if not holds_numbers(dtype):
        return Member(name, PICKLED if dtype.hasobject else f"values of the type {dtype.name}")
    return numbers(name, shape, lambda: joined(npy.read_array(opened(), allow_pickle=False)))


def npz_file(archive: zipfile.ZipFile) -> Member:
    parts = [
        npy_member("." + name[:-4].replace("/", "."), functools.partial(archive.open, name))
        for name in archive.namelist()
        if name.endswith(".npy")
    ]
    # Objects beside the numbers, such as a dict of notes, stay unread.
    if parts and all(part.kind == PICKLED for part in parts):
        raise OSError(f"it holds {PICKLED}")
    return Member("", "a file", parts=lambda: parts)


def mat_file(stream: IO[bytes]) -> Member:
    """MATLAB's formats before 7.3."""
    io = optional_package("scipy.io", ".mat files")

    @functools.cache
    def load(name: str) -> Member:
        return _loaded(f".{name}", io.loadmat(stream, variable_names=[name])[name])

    def variable(name: str, shape: tuple[int, ...], kind: str) -> Member:
        if kind in NUMERIC_CLASSES or kind == "sparse":
            return numbers(
                f".{name}", shape, lambda: read(name), gap=0 if kind == "sparse" else None
            )
        if kind in ("cell", "struct"):
            return Member(f".{name}", CELL if kind == "cell" else STRUCT, parts=lambda: inner(name))
        return _unreadable(f".{name}", kind)

    def read(name: str) -> Any:
        return (load(name).read or _damaged)()

    def inner(name: str) -> Any:
        return (load(name).parts or tuple)()

    try:
        parts = [variable(*entry) for entry in io.whosmat(stream)]
    except TypeError:  # SciPy cannot list a file that has an object, such as a string or a table.
        parts = [_loaded(f".{name}", value) for name, value in io.loadmat(stream).items()]
    # No variable's name begins with _, but that of MATLAB's hidden workspace does.
    return Member("", "a file", parts=lambda: [p for p in parts if not p.name.startswith("._")])


def _damaged() -> Array:
    raise OSError("the array is damaged")


def _unreadable(name: str, matlab_class: str) -> Member:
    if kind := _PLAIN_KINDS.get(matlab_class):
        return Member(name, kind)
    return Member(name, "a MATLAB object, such as a table", may_hide_numbers=True)


def _loaded(name: str, value: Any) -> Member:
    """What `loadmat` has made of a variable, a field or a cell."""
    if hasattr(value, "toarray"):
        return numbers(name, value.shape, value.toarray, gap=0)
    if (kind := type(value).__name__) in ("MatlabOpaque", "MatlabFunction"):
        label = ".(unnamed)" if name == ".None" else name
        return _unreadable(label, kind.removeprefix("Matlab").lower())
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "iufcOV":
        return Member(name, "text")
    if value.dtype.kind in "iufc":
        return numbers(name, value.shape, lambda: value)
    items = value.ravel(order="F")
    if fields := value.dtype.names:
        return _structs(name, value.shape, fields, lambda f, i: _loaded(f".{f}", items[i][f]))
    return _cells(name, value.shape, lambda step, index: _loaded(step, items[index]))


def _cells(name: str, shape: tuple[int, ...], cell: Callable[[str, int], Member]) -> Member:
    return Member(name, CELL, parts=lambda: elements(shape, "{}", cell))


def _structs(
    name: str, shape: tuple[int, ...], fields: Any, field: Callable[[str, int], Member]
) -> Member:
    def struct(step: str, index: int) -> Member:
        return Member(step, STRUCT, parts=lambda: (field(f, index) for f in fields))

    if math.prod(shape) == 1:
        return struct(name, 0)
    return Member(name, "an array of structs", parts=lambda: elements(shape, "()", struct))


def hdf5_member(name: str, node: Any, is_matlab: bool) -> Member:
    """MATLAB 7.3 stores every array with its axes reversed, and cells as references."""
    h5py = optional_package("h5py", "HDF5 and MATLAB 7.3 files")
    stored_class = node.attrs.get("MATLAB_class", "")
    matlab_class = stored_class.decode() if isinstance(stored_class, bytes) else str(stored_class)
    is_matlab = is_matlab or bool(matlab_class)

    def referred(step: str, references: Any, index: int) -> Member:
        reference = references[np.unravel_index(index, references.shape)]
        return hdf5_member(step, node.file[reference], True)

    def is_references(item: Any) -> bool:
        return isinstance(item, h5py.Dataset) and bool(h5py.check_ref_dtype(item.dtype))

    if node.attrs.get("MATLAB_empty"):
        return Member(name, "empty")
    if matlab_class not in {"", "cell", "struct", *NUMERIC_CLASSES}:
        return _unreadable(name, matlab_class)
    if "MATLAB_sparse" in node.attrs:
        shape = int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1
        return numbers(name, shape, lambda: _filled(node, shape), gap=0)
    if is_references(node):
        return _cells(name, node.shape[::-1], lambda step, index: referred(step, node, index))
    if isinstance(node, h5py.Group):
        keys = [*_own_keys(node, h5py)]
        if keys and is_references(first := node[keys[0]]) and "MATLAB_class" not in first.attrs:
            return _structs(
                name, first.shape[::-1], keys, lambda f, i: referred(f".{f}", node[f], i)
            )
        kind = STRUCT if is_matlab else "a group"
        return Member(
            name, kind, parts=lambda: (hdf5_member(f".{k}", node[k], is_matlab) for k in keys)
        )
    if not (isinstance(node, h5py.Dataset) and node.shape and holds_numbers(node.dtype)):
        return Member(name, "no array of numbers")
    if node.external or node.is_virtual:
        return Member(name, "kept in another file", may_hide_numbers=True)
    if is_matlab:
        return numbers(name, node.shape[::-1], lambda: joined(node[()]).T)
    return numbers(name, node.shape, lambda: joined(node[()]))


def _own_keys(group: Any, h5py: Any) -> Iterator[str]:
    """Without MATLAB's hidden groups, and without links, which may lead to other files."""
    for key in group:
        if not key.startswith("#") and isinstance(group.get(key, getlink=True), h5py.HardLink):
            yield key


def _filled(sparse: Any, shape: tuple[int, int]) -> Array:
    if "data" not in sparse:
        return np.zeros(shape)
    values = joined(sparse["data"][()])
    full = np.zeros(shape, values.dtype)
    columns = np.repeat(np.arange(shape[1]), np.diff(sparse["jc"][()].astype(int)))
    full[sparse["ir"][()], columns] = values
    return full
