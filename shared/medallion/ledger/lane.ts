import type { LedgerEntry } from "./entry.ts";
import { withNewer } from "./entry.ts";

const MAX_RECENT = 96;
/** What sealing leaves behind, so that a file that is only a little late still needs no segment. */
const KEPT_RECENT = 32;
const MAX_SEGMENT_ENTRIES = 2048;
/** Every append rewrites a head, so it lists only the newest segments itself, and the others by the shelf. */
const SHELF_SEGMENTS = 32;
const KEPT_SEGMENTS = 4;

/** A sealed run of entries. A lane's segments are in order, and their ranges of first-event time never overlap. */
export interface Segment {
  readonly part: string;
  readonly from: number;
  readonly to: number;
  /** Set if the part lists segments rather than entries. Shelves come before the segments that are on none. */
  readonly shelf?: true;
}

export interface LaneHead {
  readonly recent: readonly LedgerEntry[];
  readonly segments: readonly Segment[];
}

export const EMPTY_LANE: LaneHead = { recent: [], segments: [] };

export interface SegmentStore {
  read(segment: Segment): Promise<readonly LedgerEntry[]>;
  write(entries: readonly LedgerEntry[]): Promise<Segment>;
  readShelf(shelf: Segment): Promise<readonly Segment[]>;
  writeShelf(segments: readonly Segment[]): Promise<Segment>;
}

/** The segments that meet `isWanted`, a test of their times. No other shelf is read. */
export async function segmentsWhere(
  { segments }: LaneHead,
  isWanted: (segment: Segment) => boolean,
  store: SegmentStore,
): Promise<Segment[]> {
  const found: Segment[] = [];
  for (const segment of segments.filter(isWanted)) {
    found.push(...(segment.shelf ? (await store.readShelf(segment)).filter(isWanted) : [segment]));
  }
  return found;
}

/** The lane with `entries` in it, and those of its entries that this moved into segments. */
export async function addToLane(
  head: LaneHead,
  entries: readonly LedgerEntry[],
  store: SegmentStore,
): Promise<{ head: LaneHead; sealed: readonly LedgerEntry[] }> {
  const all = withNewer(head.recent, entries);
  const sealed = all.length > MAX_RECENT ? all.slice(0, -KEPT_RECENT) : [];
  const segments = sealed.length > 0 ? await withSealed(head.segments, sealed, store, true) : head.segments;
  return { head: { recent: all.slice(sealed.length), segments: await withOldShelved(segments, store) }, sealed };
}

/** Rewrites each segment or shelf that some of `sealed` fall into, or come after. */
async function withSealed(
  before: readonly Segment[],
  sealed: readonly LedgerEntry[],
  store: SegmentStore,
  endsLane: boolean,
): Promise<Segment[]> {
  const slots = before.length > 0 ? before : [undefined];
  const segments: Segment[] = [];
  for (const [index, segment] of slots.entries()) {
    const from = index === 0 ? -Infinity : (segment?.from ?? -Infinity);
    const until = slots[index + 1]?.from ?? Infinity;
    const arrivals = sealed.filter(({ first }) => first.time >= from && first.time < until);
    if (segment !== undefined && arrivals.length === 0) {
      segments.push(segment);
    } else if (segment?.shelf) {
      segments.push(...(await shelve(await withSealed(await store.readShelf(segment), arrivals, store, false), store)));
    } else {
      const merged = withNewer(segment === undefined ? [] : await store.read(segment), arrivals);
      const runs = split(merged, endsLane && until === Infinity);
      segments.push(...(await Promise.all(runs.map((run) => store.write(run)))));
    }
  }
  return segments;
}

export async function withOldShelved(
  segments: readonly Segment[],
  store: Pick<SegmentStore, "writeShelf">,
): Promise<readonly Segment[]> {
  const shelves = segments.filter(({ shelf }) => shelf);
  const old = segments.slice(shelves.length, -KEPT_SEGMENTS);
  if (old.length < SHELF_SEGMENTS) return segments;
  return [...shelves, ...(await shelve(old, store)), ...segments.slice(-KEPT_SEGMENTS)];
}

/** Evenly, on as many shelves as they fill. */
function shelve(segments: readonly Segment[], store: Pick<SegmentStore, "writeShelf">): Promise<Segment[]> {
  const length = Math.max(1, Math.floor(segments.length / SHELF_SEGMENTS));
  const startOf = (shelf: number): number => Math.floor((shelf * segments.length) / length);
  return Promise.all(
    Array.from({ length }, (_, shelf) => store.writeShelf(segments.slice(startOf(shelf), startOf(shelf + 1)))),
  );
}

/**
 * Cuts only where the time changes. The newest segment leaves full ones behind, which keeps the head's list short;
 * an older one is cut evenly, so that late files do not each chip off a segment.
 */
function split(entries: readonly LedgerEntry[], isNewest: boolean): LedgerEntry[][] {
  const even = Math.ceil(entries.length / Math.ceil(entries.length / MAX_SEGMENT_ENTRIES));
  const size = isNewest ? MAX_SEGMENT_ENTRIES : even;
  const runs: LedgerEntry[][] = [];
  for (const entry of entries) {
    const run = runs.at(-1);
    if (run !== undefined && (run.length < size || run.at(-1)?.first.time === entry.first.time)) run.push(entry);
    else runs.push([entry]);
  }
  return runs;
}
