"""The models that were queried last, up to a total size."""

import threading
from collections import OrderedDict
from concurrent.futures import Future

from lrbpdn.errors import InputError
from lrbpdn.model import Model, load
from lrbpdn_jobs.errors import Refusal
from lrbpdn_jobs.storage import Storage, translated

_OVERHEAD = 32 << 10
"""Of a model's Python objects, so that a great many tiny models are bounded too."""


class ModelCache:
    """By the storage key of the factors, whose content never changes. The latest stays, however large."""

    def __init__(self, storage: Storage, max_bytes: int) -> None:
        self._storage, self._max_bytes = storage, max_bytes
        self._lock = threading.Lock()
        self._models: OrderedDict[str, tuple[Model, int]] = OrderedDict()
        self._loading: dict[str, Future[Model]] = {}
        self.bytes = 0

    def get(self, key: str) -> Model:
        """Requests that ask at once share one load."""
        with self._lock:
            if key in self._models:
                self._models.move_to_end(key)
                return self._models[key][0]
            first = key not in self._loading
            future = self._loading.setdefault(key, Future())
        if first:
            try:
                future.set_result(self._load(key))
            except Exception as error:
                future.set_exception(error)
            finally:
                with self._lock:
                    del self._loading[key]
        return future.result()

    def _load(self, key: str) -> Model:
        with translated(), self._storage.local(key) as path:
            try:
                model, size = load(path), path.stat().st_size + _OVERHEAD
            except InputError as error:
                detail = (
                    f"The stored factors cannot be read ({error.code}). Restore them or run the job again."
                )
                raise Refusal(503, "damaged_result", detail) from error
        with self._lock:
            self._models[key] = model, size
            self.bytes += size
            while self.bytes > self._max_bytes and len(self._models) > 1:
                self.bytes -= self._models.popitem(last=False)[1][1]
        return model
