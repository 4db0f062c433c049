import { isUtf8 } from "node:buffer";
import { openSync, readSync } from "node:fs";
import { parentPort, workerData } from "node:worker_threads";
import type { StretchTask } from "./skim.ts";

/** A short text stays in the processor's cache, and in the young heap. The long one is for long rows. */
const [SHORT_BYTES, LONG_BYTES] = [2 ** 16, 2 ** 20];

const { path, start, end, pattern }: StretchTask = workerData;
const rows = new RegExp(`${pattern}+`, "y");
// A worker's files are closed when it ends.
const file = openSync(path, "r");
const buffer = Buffer.allocUnsafe(LONG_BYTES);

function matchedAt(position: number, most: number): number {
  const text = buffer.toString("latin1", 0, readSync(file, buffer, 0, Math.min(most, end - position), position));
  rows.lastIndex = 0;
  return rows.test(text) && isUtf8(buffer.subarray(0, rows.lastIndex)) ? rows.lastIndex : 0;
}

let position = start;
for (let matched = 1; matched > 0 && position < end; position += matched) {
  matched = matchedAt(position, SHORT_BYTES) || matchedAt(position, LONG_BYTES);
}
parentPort?.postMessage(position - start);
