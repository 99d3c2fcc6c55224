"""Lazy results read their store long after they are opened. It may by then hold another study."""

import asyncio
import uuid
from collections.abc import Callable
from typing import Any

from zarr.storage import WrapperStore


class Guarded(WrapperStore[Any]):
    """A zarr store that calls `check(key, content)` after each read, which may raise."""

    def __init__(self, store: Any, check: Callable[[str, Any], None]) -> None:
        super().__init__(store)
        self.check = check
        #: dask names its tasks by a hash of this object, and reuses those that a cluster still has.
        self.opening = uuid.uuid4().hex

    def _with_store(self, store: Any) -> "Guarded":
        return Guarded(store, self.check)

    async def get(self, key: str, *args: Any, **options: Any) -> Any:
        data = await self._store.get(key, *args, **options)
        await asyncio.to_thread(self.check, key, data)
        return data

    def get_sync(self, key: str, **options: Any) -> Any:
        data = self._store.get_sync(key, **options)
        self.check(key, data)
        return data
