import pMap from "p-map";
import { ReadOperationError } from "../../runtime/errors.ts";
import { ObjectNotFoundError } from "../../storage/object-store.ts";
import type { DeltaTable } from "../table.ts";
import { ActionSet, DamagedLogError } from "./action-set.ts";
import { Checkpoint } from "./checkpoint.ts";
import { ENGINE } from "./encode.ts";
import { type CheckpointFiles, commitName, type Listing, type LogFile } from "./listing.ts";

export const PARALLEL_READS = 16;

/** A commit, or a compaction of several. */
export interface Entry {
  readonly file: LogFile;
  readonly actions: ActionSet;
}

/** The files of the log that make up one version: a checkpoint, unless they start at 0, and the entries after it. */
export interface Segment {
  readonly version: number;
  readonly checkpoint: Checkpoint | undefined;
  readonly entries: readonly Entry[];
  /** The file that proves this version: its commit, or its checkpoint where the commit is gone. */
  readonly anchor: LogFile;
}

export class LogGapError extends ReadOperationError {
  constructor(table: DeltaTable, version: number) {
    super(`The Delta log of ${table} has a gap: ${table.log.child(commitName(version))} is missing.`, {
      fix: "Restore that file from a backup or from the store's deleted items.",
    });
  }
}

/**
 * Reads `version` from the newest checkpoint that can be read, or from version 0.
 * What `known` already holds is not read again, unless the file has changed.
 */
export async function loadSegment(
  table: DeltaTable,
  listing: Listing,
  version: number,
  known?: Segment,
): Promise<Segment> {
  let damage: unknown;
  for (const files of [...listing.checkpoints.filter((checkpoint) => checkpoint.version <= version), undefined]) {
    const first = files === undefined ? 0 : files.version + 1;
    const missing = firstMissing(listing, first, version);
    const anchor = listing.commits.get(version) ?? files?.parts[0];
    if (missing !== undefined || anchor === undefined) throw damage ?? new LogGapError(table, missing ?? version);

    const [checkpoint, entries] = await Promise.all([
      files && openCheckpoint(table, files, known?.checkpoint),
      readEntries(table, listing, first, version, known),
    ]);
    if (!(checkpoint instanceof Error)) {
      if (damage instanceof Error) table.runtime.log.warn(`Reading the log without one checkpoint. ${damage.message}`);
      return { version, checkpoint, entries, anchor };
    }
    damage ??= checkpoint;
  }
  throw damage;
}

async function readEntries(
  table: DeltaTable,
  listing: Listing,
  first: number,
  last: number,
  known?: Segment,
): Promise<Entry[]> {
  const files = cover(listing, first, last);
  const read = (): Promise<Entry[]> =>
    pMap(files, (file) => readEntry(table, file, known), { concurrency: PARALLEL_READS });
  if (files.length === last - first + 1) return read();
  // A compaction is only a shortcut. Other writers' are not taken: some just join the commits, out of order.
  try {
    const entries = await read();
    if (entries.every(({ file, actions }) => file.first === file.version || actions.info.engineInfo === ENGINE))
      return entries;
  } catch (error) {
    if (!(error instanceof DamagedLogError)) throw error;
  }
  return readEntries(table, { ...listing, compactions: [] }, first, last, known);
}

function firstMissing(listing: Listing, first: number, last: number): number | undefined {
  for (let version = first; version <= last; version++) if (!listing.commits.has(version)) return version;
  return undefined;
}

/** The fewest files that hold `first` to `last`. The last is always its own commit, for the sake of its commitInfo. */
function cover(listing: Listing, first: number, last: number): LogFile[] {
  const compactions = new Map<number, LogFile[]>();
  for (const file of listing.compactions) {
    if (file.first < file.version && file.version < last)
      compactions.set(file.first, [...(compactions.get(file.first) ?? []), file]);
  }
  // Compactions overlap, so the widest may end where only single commits go on. This finds the best way from each version.
  const best = new Map<number, { file: LogFile; count: number }>();
  for (let version = last; version >= first; version--) {
    for (const file of [listing.commits.get(version) ?? [], compactions.get(version) ?? []].flat()) {
      const count = 1 + (best.get(file.version + 1)?.count ?? 0);
      if (count <= (best.get(version)?.count ?? count)) best.set(version, { file, count });
    }
  }
  const files: LogFile[] = [];
  for (let step = best.get(first); step; step = best.get(step.file.version + 1)) files.push(step.file);
  return files;
}

export function isSameFile(a: LogFile | undefined, b: LogFile | undefined): boolean {
  return a !== undefined && a.path === b?.path && a.etag === b.etag;
}

async function openCheckpoint(
  table: DeltaTable,
  files: CheckpointFiles,
  known?: Checkpoint,
): Promise<Checkpoint | Error> {
  if (known && isSameFile(known.parts[0], files.parts[0])) return known;
  try {
    return await Checkpoint.open(table, files);
  } catch (error) {
    if (error instanceof DamagedLogError || error instanceof ObjectNotFoundError) return error;
    throw error;
  }
}

async function readEntry(table: DeltaTable, file: LogFile, known: Segment | undefined): Promise<Entry> {
  const cached = known?.entries.find((entry) => isSameFile(entry.file, file));
  if (cached) return cached;
  const location = table.log.child(file.path);
  return { file, actions: ActionSet.fromJson(location, await location.read()) };
}
