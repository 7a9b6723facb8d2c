// What a file seems to hold, which is the field that it is uploaded under: entries, table or traces.

const SEGY_HEADERS = 3600;
const SEGY_FORMAT_CODE = 3224;
const OTHER_FORMATS = ["PAR1", "\x93NUMPY", "\x1f\x8b", "\xff\xfe", "\xfe\xff"];
const TEXT_BYTES = 1 << 19;
const ID_NAMES = [
  /^(row|user|uid|customer|member|reviewer|visitor|session|source|i$)/i,
  /^(col(?!o|l)|item|iid|movie|product|book|song|track|artist|video|article|receiver|j$)|(asin|isbn|sku)$/i,
];
const NUMBER = /^[-+−$€£]?[\d.,' ]*\d(e[-+]?\d+)?\s?%?$/i;
const NO_VALUE = /^(|na|n\/a|#n\/a|nan|null|-|\?)$/i;
const DATE = /^(\d{4}[-/]\d\d?([-/]\d\d?|$)|\d\d?[-/.](\d\d?|[a-z]{3})[-/.]\d{2,4})/i;

async function characters(blob) {
  return Array.from(new Uint8Array(await blob.arrayBuffer()), (byte) => String.fromCharCode(byte)).join("");
}

/** In a zip's directory, a member's name comes 42 bytes after its record's signature. */
async function hasMember(file, name) {
  return new RegExp(`PK\x01\x02.{42}${name}`, "is").test(await characters(file.slice(-(1 << 17))));
}

export async function holdsTraces(file) {
  const head = await characters(file.slice(0, SEGY_HEADERS));
  if (head.startsWith("PK\x03\x04")) return hasMember(file, "(traces\\.npy|[^\0]{0,300}?\\.(se?gy|su)(?![a-oq-z]))");
  if (/\.su$/i.test(file.name ?? "")) return true;
  if (head.length < SEGY_HEADERS || OTHER_FORMATS.some((magic) => head.startsWith(magic))) return false;
  // SEG-Y has no signature. Its sample format is a small 16-bit number, in a header with runs of zeros.
  return /^(\0[\x01-\x10]|[\x01-\x10]\0)/.test(head.slice(SEGY_FORMAT_CODE)) && head.slice(-400).includes("\0\0\0\0");
}

/** Null for parquet and packed files, which only the service can look into. */
export async function kindOf(file) {
  const head = await characters(file.slice(0, 6));
  if (head.startsWith("PK") && (await hasMember(file, "xl/workbook\\.xml"))) return "table";
  if (head.startsWith("\xd0\xcf\x11\xe0")) return "table"; // An xls, whose refusal says how to save it.
  if (await holdsTraces(file)) return "traces";
  if (head.startsWith("PAR1") || head.startsWith("\x1f\x8b")) return null;
  if (/^(PK\x03\x04|\x93NUMPY|%%?Matr)/i.test(head)) return "entries";
  const encoding = { "\xff\xfe": "utf-16le", "\xfe\xff": "utf-16be" }[head.slice(0, 2)] ?? "utf-8";
  const text = new TextDecoder(encoding).decode(await file.slice(0, TEXT_BYTES).arrayBuffer());
  return isTable(cellsOf(text)) ? "table" : "entries";
}

/** The lines that have the usual number of cells, by the separator that gives most of them more than one. */
function cellsOf(text) {
  const lines = text.replace(/"([^"]*)"/g, (_, inside) => inside.replace(/[,;|\t\r\n]/g, " ")).split(/[\r\n]+/);
  const splits = ["\t", ";", "|", ","].map((separator) => {
    const rows = lines.map((line) => line.split(separator));
    const width = rows.map((row) => row.length).sort((a, b) => a - b)[rows.length >> 1];
    return width > 1 ? rows.filter((row) => row.length === width) : [];
  });
  return (splits.find((rows) => rows.length) ?? []).map((row) => row.map((cell) => cell.trim()));
}

/** Entries name their ids, or are a few columns in which only the third, the value, may have gaps. */
function isTable([top, ...rows]) {
  if (!rows.length || ID_NAMES.every((names) => top.some((cell) => names.test(cell)))) return false;
  const columns = top.map((_, place) => {
    const given = rows.map((row) => row[place]).filter((cell) => !NO_VALUE.test(cell));
    const mostly = (pattern) => 2 * given.filter((cell) => pattern.test(cell)).length > given.length;
    return { place, dated: mostly(DATE), numeric: mostly(NUMBER), gaps: given.length < rows.length };
  });
  const numeric = columns.filter((column) => column.numeric);
  const hasGaps = numeric.some(({ place, gaps }) => gaps && place !== 2);
  return numeric.length > 4 || hasGaps || (columns[0].dated && numeric.length > 0);
}
