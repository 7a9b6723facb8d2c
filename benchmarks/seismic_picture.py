"""Draws the picture of docs/seismic.md from a modelled line. Run: python -m benchmarks.seismic_picture"""

import base64
import struct
import zlib
from pathlib import Path

import numpy as np

import lrbpdn
from benchmarks import wavefield
from lrbpdn.data import Array

STATIONS, RECEIVER = 96, 30
WIDTH, HEIGHT, GAP, TOP = 240, 280, 12, 26


def png(levels: Array) -> bytes:
    """Of 8-bit grey levels."""

    def chunk(body: bytes) -> bytes:
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    header = struct.pack(">IIBBBBB", *levels.shape[::-1], 8, 0, 0, 0, 0)
    rows = zlib.compress(np.pad(levels.astype(np.uint8), ((0, 0), (1, 0))).tobytes(), 9)
    return b"\x89PNG\r\n\x1a\n" + b"".join(map(chunk, (b"IHDR" + header, b"IDAT" + rows, b"IEND")))


def panel(place: int, title: str, gather: Array, clip: float) -> str:
    left, levels = GAP + place * (WIDTH + GAP), np.rint(127.5 - 127.5 * (gather.T / clip).clip(-1, 1))
    data = base64.b64encode(png(np.repeat(levels, 3, axis=1))).decode()
    return (
        f'<text x="{left + WIDTH // 2}" y="{TOP - 8}">{title}</text>\n'
        f'<image x="{left}" y="{TOP}" width="{WIDTH}" height="{HEIGHT}" preserveAspectRatio="none" '
        f'href="data:image/png;base64,{data}"/>\n'
    )


def main() -> None:
    truth, kept = wavefield.line(STATIONS, 192), wavefield.fired(STATIONS)
    recorded = truth * kept[:, None, None]
    filled = lrbpdn.solve({"traces": recorded, "dt": wavefield.DT}).traces
    panels = {
        "Recorded": recorded,
        "Filled in": filled,
        "Difference from the truth, × 10": 10 * (truth - filled),
    }
    clip = np.quantile(np.abs(truth[:, RECEIVER]), 0.99)
    body = "".join(
        panel(at, title, each[:, RECEIVER], clip) for at, (title, each) in enumerate(panels.items())
    )
    (Path(__file__).parents[1] / "docs" / "seismic.svg").write_text(
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{3 * WIDTH + 4 * GAP}" '
        f'height="{TOP + HEIGHT + GAP}" font-family="sans-serif" font-size="14" text-anchor="middle">\n'
        f'<rect width="100%" height="100%" fill="white"/>\n{body}</svg>\n'
    )
    print(f"SNR on the missing traces: {wavefield.snr(truth, filled, ~kept):.1f} dB")


if __name__ == "__main__":
    main()
