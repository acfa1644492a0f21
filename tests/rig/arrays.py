"""Device arrays held in NumPy, which take only the calls that CuPy takes."""

import inspect
import operator
import re
import warnings
from functools import cache, partial
from types import SimpleNamespace

import cupy
import numpy as np

from .machine import MACHINE, Device

_GARBAGE = 0x7F
_ATTRIBUTES = {"dtype", "flags", "itemsize", "nbytes", "ndim", "shape", "size", "strides"}
_VIEWS = {"T", "mT", "real", "imag"}
_COPIES_TO_HOST = {"item", "tolist", "tobytes"}
_UFUNC_METHODS = {
    "accumulate": {"add", "multiply"},
    "at": {"add", "subtract", "maximum", "minimum", "bitwise_and", "bitwise_or", "bitwise_xor"},
    "reduce": {"add", "multiply", "maximum", "minimum"},
    "reduceat": {"add"},
}
# Parameters that NumPy would make arrays of, and CuPy does not.
_ARRAY_PARAMETERS = {"a", "ary", "arr", "array", "condition", "keys", "prototype", "x", "weights"}


class ndarray:
    __array_ufunc__ = None
    __hash__ = None

    def __init__(self, host, device=None):
        if host.dtype.kind not in "biufc" or host.dtype.char in "gG" or not host.dtype.isnative:
            raise TypeError(f"Unsupported dtype {host.dtype}")
        MACHINE.allocate(host.base if isinstance(host.base, np.ndarray) else host)
        self.host = host
        self.device = device or Device()

    def __array__(self, *args, **kwargs):
        raise TypeError("Implicit conversion to a NumPy array is not allowed. Use .get()")

    def __repr__(self):
        return f"device {self.host!r}"

    def __len__(self):
        return len(self.host)

    def __iter__(self):
        return (self[row] for row in range(len(self)))

    def __getattr__(self, name):
        real = getattr(cupy.ndarray, name)
        if name in _ATTRIBUTES:
            return getattr(self.host, name)
        if name in _VIEWS:
            return ndarray(getattr(self.host, name), self.device)
        if name in _COPIES_TO_HOST:
            return getattr(self.get(), name)
        if name.startswith("_") or not callable(real):
            raise AttributeError(f"the stand-in has no ndarray.{name}")
        return partial(checked(real, getattr(np.ndarray, name)), self)

    def get(self, stream=None, order="C"):
        MACHINE.downloaded_bytes += self.host.nbytes
        return self.host.copy(order)

    def __getitem__(self, index):
        index = unwrap(index)
        part = self.host[(*index, ...) if _is_plain(index) else index]
        if np.may_share_memory(part, self.host):
            return ndarray(part, self.device)
        unwrap(self)
        return wrap(part)

    def __setitem__(self, index, value):
        if isinstance(value, list | tuple):
            raise TypeError("CuPy cannot assign a sequence")
        host, index, value = unwrap((self, index, value))
        value = np.array(value).astype(host.dtype)
        host[index] = value
        MACHINE.pass_over(value, value)
        if not np.all((host[index] == value) | (value != value)):
            raise ValueError("an index is assigned twice, and CuPy does not say which value wins")


def _is_plain(index):
    return isinstance(index, tuple) and all(isinstance(i, int | np.integer) for i in index)


def _operator(function, reflected=False):
    def method(*operands):
        if any(isinstance(operand, list | tuple) for operand in operands):
            raise TypeError("CuPy's operators take no sequences")
        with np.errstate(all="ignore"):
            result = wrap(function(*unwrap(operands[::-1] if reflected else operands)))
        MACHINE.pass_over(*operands, result)
        return result

    return method


_ARITHMETIC = "add sub mul truediv floordiv mod pow matmul and or xor lshift rshift"
for _name in _ARITHMETIC.split():
    setattr(ndarray, f"__r{_name}__", _operator(getattr(operator, f"__{_name}__"), True))
    setattr(ndarray, f"__i{_name}__", _operator(getattr(operator, f"__i{_name}__")))
for _name in f"{_ARITHMETIC} lt le gt ge eq ne neg pos abs invert".split():
    setattr(ndarray, f"__{_name}__", _operator(getattr(operator, f"__{_name}__")))
for _type in (bool, int, float):
    setattr(ndarray, f"__{_type.__name__}__", lambda self, cast=_type: cast(self.get()))


def unwrap(value):
    if isinstance(value, ndarray):
        if value.device.id != Device().id:
            raise ValueError(f"an array on device {value.device.id} is used on {Device().id}")
        return value.host
    if type(value) in (list, tuple):
        return type(value)(map(unwrap, value))
    if hasattr(type(value), "__array__") and not isinstance(value, np.generic):
        raise TypeError(f"a host {type(value).__name__} is mixed with device arrays")
    return value


def wrap(value):
    """Where NumPy gives a scalar, CuPy gives an array of no dimensions."""
    if isinstance(value, np.ndarray | np.generic):
        return ndarray(np.asarray(value))
    if isinstance(value, list | tuple):
        return (list if isinstance(value, list) else tuple)(map(wrap, value))
    return value


def array(a, dtype=None, order=None, *, copy=True):
    if isinstance(a, ndarray):
        copy = copy or a.device.id != Device().id or None
        return ndarray(np.array(a.host, dtype, order=order or "K", copy=copy))
    if interface := getattr(a, "__cuda_array_interface__", None):
        view = np.asarray(SimpleNamespace(__array_interface__=interface, owner=a))
        return ndarray(np.array(view, dtype, order=order or "K", copy=copy))
    if isinstance(a, list | tuple) and any(isinstance(item, ndarray) for item in a):
        return ndarray(np.array(unwrap(a), dtype))
    uploaded = ndarray(np.array(a, dtype, order=order or "K"))
    MACHINE.uploaded_bytes += uploaded.nbytes
    return uploaded


def from_dlpack(array):
    """The capsule is a host array's, whatever device its owner names."""
    return ndarray(np.from_dlpack(array), Device(array.__dlpack_device__()[1]))


def with_garbage(allocate):
    """Fresh device memory holds whatever was there before."""

    def function(*args, **kwargs):
        fresh = allocate(*args, **kwargs)
        fresh.ravel("K").view(np.uint8)[:] = 1 if fresh.dtype == bool else _GARBAGE
        return fresh

    return function


@cache
def signature_of(real):
    """Compiled functions and methods give their signature only in their docstring."""
    if isinstance(real, cupy.ufunc):
        inputs = ", ".join(f"x{i}" for i in range(real.nin))
        text = f"{inputs}, /, out=None, *, casting=None, dtype=None"
    else:
        try:
            return inspect.signature(real)
        except ValueError:
            text = re.match(r"[\w.]+\((.*?)\)( ->.*)?$", real.__doc__, re.MULTILINE)[1]
            text = re.sub(r"\w+ (?=\w)", "", re.sub(r": [^,=]+", "", text))  # C and Python types
            if isinstance(getattr(real, "__self__", None), cupy.ufunc):
                text = text.removeprefix("self, ")
    return inspect.signature(eval(f"lambda {text}: None"))


def checked(real, on_host):
    """`on_host`, behind the signature and the restrictions of CuPy's function `real`."""

    def function(*args, **kwargs):
        given = signature_of(real).bind(*args, **kwargs).arguments
        _refuse_what_cupy_refuses(real, given)
        if on_host in (np.argsort, np.ndarray.argsort) and "kind" not in given:
            kwargs["kind"] = "stable"  # CuPy has no other
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # a device computes NaN in silence
            result = on_host(*unwrap(args), **{key: unwrap(v) for key, v in kwargs.items()})
        if "empty" not in getattr(real, "__name__", "") and not _is_view(result, args):
            MACHINE.pass_over(*args, result)
        counts = on_host in (np.count_nonzero, np.array_equal, np.allclose)
        return wrap(np.asarray(result) if counts else result)

    if isinstance(real, cupy.ufunc):
        for method, supported in _UFUNC_METHODS.items():
            if on_host.__name__ in supported:
                setattr(function, method, checked(getattr(real, method), getattr(on_host, method)))
    return function


def _is_view(result, operands):
    arrays = [operand.host for operand in operands[:1] if isinstance(operand, ndarray)]
    return isinstance(result, np.ndarray) and any(np.may_share_memory(result, a) for a in arrays)


def _refuse_what_cupy_refuses(real, given):
    name, elementwise = getattr(real, "__name__", ""), isinstance(real, cupy.ufunc)
    for parameter, value in given.items():
        wants_array = elementwise or parameter in _ARRAY_PARAMETERS
        if wants_array and isinstance(value, list | tuple | range):
            raise TypeError(f"{name}: {parameter} must be a device array, not a sequence")
    if "sort" in name and given.get("kind") not in (None, "stable"):
        raise ValueError("kind can only be None or 'stable'")
    if name == "searchsorted" and not isinstance(given["v"], ndarray | int | float):
        raise NotImplementedError("searchsorted takes a device array or a Python number")
    if name in ("sort", "partition") and "self" in given and not given["self"].flags.c_contiguous:
        raise NotImplementedError(f"{name} in place needs a contiguous array")
    if name == "at" and given["a"].itemsize < 4:
        raise TypeError("atomics need 32 or 64 bits")
