"""What an API and a worker have in common: one Redis, one storage, and the upkeep of both."""

from lrbpdn import limits
from lrbpdn_jobs.broker import Broker
from lrbpdn_jobs.connection import connect, is_unused
from lrbpdn_jobs.settings import Settings
from lrbpdn_jobs.storage import open_storage
from lrbpdn_jobs.store import Store
from lrbpdn_jobs.upkeep import Upkeep


class Backend:
    def __init__(self, settings: Settings) -> None:
        """Raises StartupError. Redis need not be up yet."""
        redis_url, storage_url = settings.backends()
        for limit in vars(limits).values():
            if isinstance(limit, limits.Limit):
                limit.check(0, "", "")  # A bad setting stops the start, not the first job.
        self.settings = settings
        self.redis = connect(redis_url)
        self.storage = open_storage(storage_url, settings.min_free_bytes, lambda: is_unused(self.redis))
        self.broker = Broker(redis_url)
        self.store = Store(self.redis, settings)
        self.upkeep = Upkeep(self.redis, self.storage, self.broker, settings)
