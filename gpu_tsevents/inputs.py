"""The types of what users pass. Optional libraries are described by Protocols, and not imported."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Protocol, TypeAlias


class SupportsArray(Protocol):
    """NumPy, pandas, xarray and Astropy."""

    def __array__(self) -> object: ...


class SupportsArrow(Protocol):
    """Arrow, Polars, DuckDB and others that export an Arrow stream."""

    def __arrow_c_stream__(self) -> object: ...


class SupportsDLPack(Protocol):
    """CuPy, PyTorch and JAX."""

    def __dlpack_device__(self) -> object: ...


class SupportsCudaArray(Protocol):
    """cuDF and Numba's device arrays."""

    @property
    def __cuda_array_interface__(self) -> object: ...


class LazyTable(Protocol):
    """A lazy frame of Polars."""

    def collect(self) -> object: ...


class Indexable(Protocol):
    """What iterates by its items alone, such as a collection of lightkurve."""

    def __len__(self) -> int: ...
    def __getitem__(self, key: Any, /) -> object: ...


class InParts(Protocol):
    """The files of a command, which are read a part at a time."""

    @property
    def sample(self) -> object: ...


Data: TypeAlias = (
    SupportsArray
    | SupportsArrow
    | SupportsDLPack
    | SupportsCudaArray
    | LazyTable
    | Indexable
    | InParts
    | Iterable[object]
)
"""Series or their times, in any form that ``as_batch`` takes. A ``SeriesBatch`` is one."""


class Client(Protocol):
    """A client of Dask's ``distributed``."""

    def submit(self, func: Callable[..., object], /, *, pure: bool) -> Any: ...
    def compute(self, collections: object, /) -> Any: ...
    def nthreads(self) -> Mapping[str, int]: ...
