import { gunzipSync, gzipSync } from "node:zlib";
import type { CaptureFile } from "../../capture/capture.ts";
import type { Period } from "../../capture/name-format.ts";
import { partAt, readNamedState, writeNestedState, writePart } from "../../delta/state.ts";
import type { DeltaTable } from "../../delta/table.ts";
import { ReadOperationError } from "../../runtime/errors.ts";
import type { LedgerEntry } from "./entry.ts";
import type { Segment } from "./lane.ts";

/** How far a file's first event may lie from the time in its name. A miss only costs opening the file. */
const NAME_SLACK_MS = 3_600_000;
const SHELF_STATE = { kind: "ledger-shelf", format: 1 };

/** The times whose segments may hold these files, with neighbours joined. */
export function periodsAround(files: readonly CaptureFile[]): Period[] {
  const named = files.flatMap(({ name }) => name.period ?? []).sort((a, b) => a.start - b.start);
  if (named.length < files.length) return [{ start: -Infinity, end: Infinity }];
  const joined: { start: number; end: number }[] = [];
  for (const { start, end } of named) {
    const open = joined.at(-1);
    if (open && start - NAME_SLACK_MS <= open.end) open.end = Math.max(open.end, end + NAME_SLACK_MS);
    else joined.push({ start: start - NAME_SLACK_MS, end: end + NAME_SLACK_MS });
  }
  return joined;
}

export async function readSegment(table: DeltaTable, { part }: Segment): Promise<LedgerEntry[]> {
  const location = partAt(table, part);
  const bytes = await location.readIfExists();
  try {
    return JSON.parse(gunzipSync(bytes ?? new Uint8Array()).toString()) as LedgerEntry[];
  } catch (cause) {
    throw new ReadOperationError(`${location}, a part of the table's ledger, is ${bytes ? "damaged" : "missing"}.`, {
      fix: "Restore it from a backup: without it, events could be appended twice.",
      cause,
    });
  }
}

export async function writeSegment(table: DeltaTable, entries: readonly LedgerEntry[]): Promise<Segment> {
  const part = await writePart(table, "json.gz", gzipSync(JSON.stringify(entries), { level: 1 }));
  const times = entries.map(({ first }) => first.time);
  return { part, from: times[0] as number, to: times.at(-1) as number };
}

export async function readShelf(table: DeltaTable, { part }: Segment): Promise<Segment[]> {
  return (await readNamedState(table, "hublake:ledger", part, SHELF_STATE)).data as Segment[];
}

export async function writeShelf(table: DeltaTable, segments: readonly Segment[]): Promise<Segment> {
  const parts = segments.map(({ part }) => part);
  const part = await writeNestedState(table, { ...SHELF_STATE, data: segments, parts });
  return { part, from: (segments[0] as Segment).from, to: (segments.at(-1) as Segment).to, shelf: true };
}
