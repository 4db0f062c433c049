/**
 * Where a refresh found a file to be regular, each row is a line and spells its key in just one way. So a search for
 * the key's bytes finds its rows, many times faster than any parser. It may find other rows too, which a join drops.
 */
import { isUtf8 } from "node:buffer";
import { asBuffer } from "../formats/byte-buffer.ts";
import type { Location } from "../storage/location.ts";
import { MOST_LINES, type TextFiles } from "./regular-text.ts";

export interface Sought {
  readonly location: Location;
  readonly size: number;
  readonly keys: readonly string[];
}

/** Each key takes a pass over its file on the main thread. Beyond this, DuckDB's threads do better. */
const MOST_SEARCHED_BYTES = 128 * 2 ** 20;
const LINE_FEED = 0x0a;

/** For each file, the text of a file with just the lines that may hold its keys. Undefined where that is unsure or slow. */
export async function linesWithKeys(
  format: TextFiles["format"],
  files: readonly Sought[],
): Promise<string[] | undefined> {
  if (files.reduce((sum, { size, keys }) => sum + size * keys.length, 0) > MOST_SEARCHED_BYTES) return undefined;
  const into = Buffer.allocUnsafeSlow(Math.max(...files.map(({ size }) => size)));
  const excerpts: string[] = [];
  let room = MOST_LINES;
  for (const { location, size, keys } of files) {
    const bytes = asBuffer(await location.read({ start: 0, end: size, into }));
    // Between quotes, a line break does not end a row.
    if (!isUtf8(bytes) || (format === "csv" && bytes.includes('"'))) return undefined;
    // An escape may spell a key in another way.
    const starts = lineStarts(bytes, format === "json" ? [...keys, "\\"] : keys, room);
    room -= starts.size;
    if (room <= 0) return undefined;
    if (format === "csv") starts.add(0);
    const lines = [...starts].sort((a, b) => a - b).map((start) => bytes.toString("utf8", start, endOf(bytes, start)));
    // A few lines are too little to guess the separator from.
    excerpts.push(`${format === "csv" ? "sep=,\n" : ""}${lines.join("")}`);
  }
  return excerpts;
}

function lineStarts(bytes: Buffer, needles: readonly string[], most: number): Set<number> {
  const starts = new Set<number>();
  for (const needle of needles) {
    let at = bytes.indexOf(needle);
    for (; at >= 0 && at < bytes.length && starts.size < most; at = bytes.indexOf(needle, endOf(bytes, at))) {
      starts.add(at === 0 ? 0 : bytes.lastIndexOf(LINE_FEED, at - 1) + 1);
    }
  }
  return starts;
}

/** The place after a line's break. */
function endOf(bytes: Buffer, inLine: number): number {
  return bytes.indexOf(LINE_FEED, inLine) + 1 || bytes.length;
}
