"""pydrr's damped rank reduction in windows, in the peers' own environment.

python stacks.py IN.npz OUT.npy SETTINGS     fills in `traces` outside `live`, and prints the seconds
"""

import contextlib
import io
import json
import sys
import time

import numpy as np

np.complex_, np.mat = np.complex128, np.asmatrix  # pydrr still uses names that NumPy 2 removed.
import pydrr  # noqa: E402

_STEPS = 10


def main():
    given, settings = np.load(sys.argv[1]), json.loads(sys.argv[3])
    traces, live = np.moveaxis(given["traces"], -1, 0).astype(float), given["live"]
    sizes = np.minimum([settings["samples"], settings["traces"], settings["traces"]], traces.shape)
    common = {"flow": 0, "fhigh": 124, "dt": 0.004, "N": settings["rank"], "K": settings["damping"]}
    common |= {f"n{axis}win": int(size) for axis, size in enumerate(sizes, 1)}
    began = time.perf_counter()
    with contextlib.redirect_stdout(io.StringIO()):
        if live.all():
            out = pydrr.drr3d_win(traces, **common)
        else:
            mask = np.broadcast_to(live, traces.shape).astype(float)
            out = pydrr.drr3drecon_win(traces, mask, Niter=_STEPS, mode=0, a=np.ones(_STEPS), **common)
    np.save(sys.argv[2], np.moveaxis(out, 0, -1))
    print(time.perf_counter() - began)


if __name__ == "__main__":
    main()
