// Whether a file holds seismic traces, by its content. They are uploaded under another field than entries.

const SEGY_HEADERS = 3600;
const SEGY_FORMAT_CODE = 3224;
const OTHER_FORMATS = ["PAR1", "\x93NUMPY", "\x1f\x8b", "\xff\xfe", "\xfe\xff"];

async function characters(blob) {
  return Array.from(new Uint8Array(await blob.arrayBuffer()), (byte) => String.fromCharCode(byte)).join("");
}

export async function holdsTraces(file) {
  const head = await characters(file.slice(0, SEGY_HEADERS));
  if (head.startsWith("PK\x03\x04")) {
    // In a zip's directory, a member's name comes 42 bytes after its record's signature.
    return /PK\x01\x02.{42}traces\.npy/is.test(await characters(file.slice(-16384)));
  }
  if (head.length < SEGY_HEADERS || OTHER_FORMATS.some((magic) => head.startsWith(magic))) return false;
  // SEG-Y has no signature. Its sample format is a small 16-bit number, in a header with runs of zeros.
  return /^(\0[\x01-\x10]|[\x01-\x10]\0)/.test(head.slice(SEGY_FORMAT_CODE)) && head.slice(-400).includes("\0\0\0\0");
}
