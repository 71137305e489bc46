"""The named arrays in NumPy's and MATLAB's files. A field of a structure is called `structure.field`."""

import io
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from jaxtyping import Shaped

from ..._support import DataError
from ._formats import Format

if TYPE_CHECKING:
    import h5py

Variables = Iterator[tuple[str, Shaped[np.ndarray, "..."]]]


def read_variables(data: bytes, kind: Format) -> dict[str, Shaped[np.ndarray, "..."]]:
    read = {Format.NPY: _npy, Format.NPZ: _npz, Format.MAT: _mat, Format.MAT_73: _mat_73}[kind]
    try:
        return dict(read(data))
    except Exception as error:  # the libraries' readers raise whatever they meet
        remedy = "Use numpy.save or numpy.savez." if kind in (Format.NPY, Format.NPZ) else "Save it again with -v7."
        raise DataError(f"this is not {kind.value} of real numbers ({str(error)[:80]}). {remedy}") from None


def _npy(data: bytes) -> Variables:
    yield from _fields("", np.load(io.BytesIO(data), allow_pickle=False))


def _npz(data: bytes) -> Variables:
    with np.load(io.BytesIO(data), allow_pickle=False) as archive:
        for name in archive.files:
            try:
                yield from _fields(name, archive[name])
            except ValueError as error:
                if "allow_pickle" not in str(error):
                    raise
                yield name, np.array([None, None])  # Python objects, which are not safe to load


def _mat(data: bytes) -> Variables:
    from scipy.io import loadmat

    for name, array in loadmat(io.BytesIO(data)).items():
        if not name.startswith("__"):
            yield from _fields(name, array.toarray() if hasattr(array, "toarray") else array)


def _fields(name: str, array: Shaped[np.ndarray, "..."]) -> Variables:
    if type(array).__name__ == "MatlabOpaque":
        yield name, np.array([None, None])
    elif array.dtype.names:
        for field in array.dtype.names:
            part = array[field]
            is_structure = part.dtype == object and part.size == 1
            yield from _fields(f"{name}.{field}" if name else field, np.asarray(part.item()) if is_structure else part)
    elif array.dtype == object and array.size and all(np.size(item) == 1 for item in array.flat):  # a cell array
        yield name, np.array([np.asarray(item).item() for item in array.flat]).reshape(array.shape)
    else:
        yield name, array


def _mat_73(data: bytes) -> Variables:
    import h5py

    with h5py.File(io.BytesIO(data), "r") as file:
        yield from _members("", file)


def _members(prefix: str, group: "h5py.Group") -> Variables:
    import h5py

    for name in group:
        if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
            continue
        member = group[name]
        if "MATLAB_sparse" in member.attrs or "MATLAB_object_decode" in member.attrs:
            yield prefix + name, np.array([None, None])
        elif isinstance(member, h5py.Group):
            yield from _members(f"{prefix}{name}.", member)
        elif not member.attrs.get("MATLAB_empty", 0):
            yield from _fields(prefix + name, _dataset(member))


def _dataset(dataset: "h5py.Dataset") -> Shaped[np.ndarray, "..."]:
    """MATLAB stores arrays column by column, so HDF5 shows their axes in reverse."""
    array, kind = np.asarray(dataset[()]).T, dataset.attrs.get("MATLAB_class", b"")
    if kind in (b"char", "char"):
        return np.array(["".join(map(chr, row)) for row in np.atleast_2d(array)])
    if kind in (b"cell", "cell"):
        cells = np.empty(array.shape, object)
        for index, reference in np.ndenumerate(array):
            target = dataset.file[reference]
            cells[index] = _dataset(target) if isinstance(target, type(dataset)) else np.zeros(0)
        return cells
    return array["real"] + 1j * array["imag"] if array.dtype.names == ("real", "imag") else array
