/**
 * Once a survey has seen some rows, nearly all the others tell it nothing new. A regular expression proves that of a
 * run of rows several times faster than splitting them, and other threads can try it on the rest of a large file.
 */
import { open } from "node:fs/promises";
import { availableParallelism } from "node:os";
import { extname } from "node:path";
import { Worker } from "node:worker_threads";
import type { Profile } from "../text/profile.ts";
import type { TextFile } from "../text/text-file.ts";
import type { Layout } from "./layout.ts";
import { LF } from "./record.ts";

/** Part of a file, in bytes on disk. It starts after a line feed, which may yet prove to be within quotes. */
export interface StretchTask {
  readonly path: string;
  readonly start: number;
  readonly end: number;
  readonly pattern: string;
}

export interface Stretch {
  /** In the text. */
  readonly offset: number;
  /** How many of its bytes are rows that match. */
  readonly length: Promise<number>;
  stop(): Promise<unknown>;
}

const MAX_COLUMNS = 500;
const MIN_STRETCH_BYTES = 24 * 2 ** 20;
const MAX_THREADS = 8;
/** The main thread has shown about this much to the survey by the time that the others start. */
const HEAD_BYTES = 2 * 2 ** 20;

/** Matches, over bytes as Latin-1, only a row that would leave the profiles as they are. */
export function familiarRows(
  { dialect, notation }: Layout,
  profiles: readonly Profile[],
  lineEnd: string,
  nullValue = "",
): string | undefined {
  // A word for null that is also a value would give each cell two ways to match.
  if (profiles.length > MAX_COLUMNS || /[^ -~]|[\d"]|^(true|false)$/i.test(nullValue) || /[\w.:+-]/.test(dialect.sep))
    return undefined;
  if (nullValue.includes(dialect.sep) || nullValue.trim() !== nullValue) return undefined;
  const escaped = (text: string) => text.replace(/\W/g, "\\$&");
  const sep = escaped(dialect.sep);
  const cells = profiles.map((profile) => {
    if (profile.isText) return `(?:"[^"]*(?:""[^"]*)*"|[^${sep}"\\r\\n]*)`;
    const values = profile.familiar(notation, dialect.sep);
    return `(?:${[...values, ...values.map((value) => `"${value}"`), ...(nullValue ? [escaped(nullValue)] : []), ""].join("|")})`;
  });
  return `(?:(?![ \\t\\x1a${sep}]*[\\r\\n])${cells.join(sep)}${lineEnd})`;
}

/** Sets other threads to work on all but the head of a file, if it is large enough to be worth their start. */
export async function startStretches(
  { file: { path, size }, markBytes }: TextFile,
  pattern: string,
): Promise<Stretch[]> {
  const threads = Math.min(availableParallelism(), MAX_THREADS, Math.floor(size / MIN_STRETCH_BYTES));
  if (threads < 2) return [];
  const starts: number[] = [];
  const file = await open(path);
  try {
    for (let thread = 0; thread < threads; thread++) {
      const position = Math.max(HEAD_BYTES, Math.floor((size * thread) / threads));
      const { buffer, bytesRead } = await file.read({ position });
      const lineEnd = buffer.subarray(0, bytesRead).indexOf(LF);
      if (lineEnd >= 0) starts.push(position + lineEnd + 1);
    }
  } finally {
    await file.close();
  }
  return starts.map((start, at) => {
    const workerData: StretchTask = { path, start, end: starts[at + 1] ?? size, pattern };
    const worker = new Worker(new URL(`./skim-worker${extname(import.meta.url)}`, import.meta.url), {
      workerData,
      execArgv: [],
    });
    // Whatever a thread fails to vouch for is read in the usual way.
    const length = new Promise<number>((resolve) => worker.on("message", resolve).on("error", () => resolve(0)));
    return { offset: start - markBytes, length, stop: () => worker.terminate() };
  });
}
