"""How a child of `lrbpdn serve` stops if the supervisor is killed."""

import os
import signal
import threading
import time

SUPERVISOR_PID = "LRBPDN_SUPERVISOR_PID"


def stop_with_supervisor() -> None:
    supervisor = os.environ.pop(SUPERVISOR_PID, None)

    def watch() -> None:
        while str(os.getppid()) == supervisor:
            time.sleep(0.5)
        os.kill(os.getpid(), signal.SIGTERM)

    if supervisor:
        threading.Thread(target=watch, name="lrbpdn-orphan", daemon=True).start()
