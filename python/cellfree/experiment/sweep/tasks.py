# SPDX-License-Identifier: GPL-3.0-or-later
"""A call as a Dask task that only its worker opens, so a scheduler needs no gr-cellfree."""

import contextlib
import pickle
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ... import cellfree_python as native


@dataclass
class _Call:
    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return self.function, self.arguments


def packed(
    function: Callable[..., Any], arguments: tuple[Any, ...], by_value: Sequence[object]
) -> bytes:
    """`pickle.loads` makes this call. A worker need not have the modules of those `by_value`."""
    import cloudpickle

    names = {getattr(own, "__module__", "") for own in by_value}
    names -= cloudpickle.list_registry_pickle_by_value()
    with contextlib.ExitStack() as stack:
        for module in filter(None, map(sys.modules.get, names)):
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return bytes(cloudpickle.dumps(_Call(function, arguments)))
        except (pickle.PicklingError, TypeError) as error:
            raise ValueError(f"a registered function cannot be sent to workers: {error}") from None


def result_of(future: Any) -> Any:
    if future.cancelled():
        raise RuntimeError("Dask cancelled a task, or the connection to its scheduler was lost")
    try:
        return future.result()
    except (ValueError, RuntimeError):
        raise
    except (ImportError, AttributeError, TypeError) as error:
        raise RuntimeError(
            f"a Dask worker cannot load this sweep ({error}); each worker's Python needs "
            f"this gr-cellfree {native.version}, and the modules that your own functions import"
        ) from error
    except Exception as error:
        raise RuntimeError(f"a Dask task failed: {type(error).__name__}: {error}") from error
