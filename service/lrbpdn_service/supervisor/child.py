"""A process that is started again when it dies."""

import logging
import signal
import subprocess
import time
from collections.abc import Mapping, Sequence

_STEADY_SECONDS = 10
_LONGEST_PAUSE = 5.0

log = logging.getLogger(__name__)


class Child:
    def __init__(
        self, role: str, command: Sequence[str], env: Mapping[str, str], descriptors: Sequence[int] = ()
    ) -> None:
        self.role, self._command, self._env, self._descriptors = role, command, env, descriptors
        self._pause = 0.0
        self._due: float | None = None
        self.deaths = 0
        self._start()

    def revive(self) -> bool:
        """Whether it was started again. One that keeps dying waits longer each time."""
        now = time.monotonic()
        if self.process.poll() is None:
            return False
        if self._due is None:
            log.warning("child_died", extra={"role": self.role, "exit_code": self.process.returncode})
            self.deaths += 1
            steady = now - self._started > _STEADY_SECONDS
            self._pause = 0.0 if steady else min(2 * self._pause + 0.1, _LONGEST_PAUSE)
            self._due = now + self._pause
        if now < self._due:
            return False
        self._start()
        return True

    def _start(self) -> None:
        # A terminal signals the whole process group. Children inherit these blocked, to stop in order.
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGHUP})
        try:
            self.process = subprocess.Popen(
                self._command, env=self._env, stdin=subprocess.DEVNULL, pass_fds=self._descriptors
            )
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)
        self._started, self._due = time.monotonic(), None


def stop(children: Sequence[Child], seconds: float) -> None:
    """SIGTERM, and SIGKILL for those that are still there after `seconds`."""
    deadline = time.monotonic() + seconds
    for child in children:
        child.process.terminate()
    for child in children:
        try:
            child.process.wait(max(deadline - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            child.process.kill()
            child.process.wait()
