import { hash } from "node:crypto";
import type { CaptureFile } from "../../capture/capture.ts";
import type { Settled } from "../../capture/discover.ts";
import type { EventMark } from "../../capture/event.ts";
import type { Txn } from "../../delta/actions.ts";
import type { Snapshot } from "../../delta/snapshot.ts";
import { ABSENT, emptyState, readState, writeState } from "../../delta/state.ts";
import type { DeltaTable } from "../../delta/table.ts";
import { cover, type SequenceRange } from "./coverage.ts";
import { isSameFile, type LedgerEntry, type Origin, placeOf } from "./entry.ts";
import { addToLane, EMPTY_LANE, type LaneHead, type Segment, type SegmentStore, segmentsWhere } from "./lane.ts";
import { periodsAround, readSegment, readShelf, writeSegment, writeShelf } from "./segment-file.ts";
import { isLarge, provenTaken } from "./settled.ts";

/** Racing writers mostly hit different lanes, and then need not rewrite their own after a lost race. */
const LANES = Array.from({ length: 8 }, (_, lane) => `hublake:ledger:${lane}`);
/** Sequence ranges only join up across lanes, so they have an object of their own. */
export const COVERAGE = "hublake:ledger:coverage";
/** Empty unless the table had rows before it had a ledger. */
export const ADOPTION = "hublake:ledger:adoption";
export const LEDGER_APP_IDS = [...LANES, COVERAGE, ADOPTION];

export const LANE_STATE = { kind: "ledger-lane", format: 2 };
export const COVERAGE_STATE = { kind: "ledger-coverage", format: 1 };

interface LaneUpdate {
  readonly base: LaneHead;
  readonly entries: readonly LedgerEntry[];
  readonly txn: Txn;
  readonly sealed: readonly LedgerEntry[];
}

/** The Capture files that a table has taken. It reads only the lanes and segments that a question needs. */
export class Ledger {
  readonly #table: DeltaTable;
  #snapshot: Snapshot | undefined;
  /** Stored objects never change, so they are cached by name across versions. */
  readonly #heads = new Map<string, Promise<LaneHead>>();
  readonly #segments = new Map<string, Promise<LedgerEntry[]>>();
  readonly #shelves = new Map<string, Promise<Segment[]>>();
  readonly #updates = new Map<string, LaneUpdate>();
  readonly #store: SegmentStore = {
    read: (segment) => cached(this.#segments, segment.part, () => readSegment(this.#table, segment)),
    write: (entries) => writeSegment(this.#table, entries),
    readShelf: (shelf) => cached(this.#shelves, shelf.part, () => readShelf(this.#table, shelf)),
    writeShelf: (segments) => writeShelf(this.#table, segments),
  };

  constructor(table: DeltaTable, snapshot: Snapshot | undefined) {
    this.#table = table;
    this.#snapshot = snapshot;
  }

  moveTo(snapshot: Snapshot | undefined): void {
    this.#snapshot = snapshot;
  }

  /** The entry for this file, or for the file that it is a copy of. */
  async find(origin: Origin): Promise<LedgerEntry | undefined> {
    const candidates = await this.startingWith(origin.first);
    // Recent entries come first, since they replace sealed ones; an exact identity beats a likeness.
    const match = candidates.find(({ identity }) => identity === origin.identity);
    const identity = (match ?? candidates.find((entry) => isSameFile(entry, origin)))?.identity;
    return candidates.find((entry) => entry.identity === identity);
  }

  /** The entries that could be for a file with this first event. */
  async startingWith(event: EventMark): Promise<LedgerEntry[]> {
    const { time } = event;
    const head = await this.#head(laneOf(event));
    const [segment] = await segmentsWhere(head, ({ from, to }) => from <= time && time <= to, this.#store);
    const sealed = segment === undefined ? [] : await this.#store.read(segment);
    return [...head.recent, ...sealed].filter(({ first }) => first.time === time);
  }

  /** Leaves out the files that were taken at this very path, size and ETag, without opening them. */
  async withoutUnchanged(files: readonly CaptureFile[]): Promise<readonly CaptureFile[]> {
    // One file is cheaper to open than all the lanes.
    return files.length <= 1 ? files : this.withoutTaken(files);
  }

  /** The same, for any number of files. */
  async withoutTaken(files: readonly CaptureFile[]): Promise<readonly CaptureFile[]> {
    const unknown = new Map(files.map((file) => [file.location.url, file]));
    const strike = (entries: readonly LedgerEntry[]): void => {
      for (const { url, etag, bytes } of entries) {
        const file = unknown.get(url);
        if (file?.etag === etag && file.size === bytes) unknown.delete(url);
      }
    };
    const heads = await this.heads();
    for (const { recent } of heads) strike(recent);

    const periods = periodsAround([...unknown.values()]);
    const isNear = ({ from, to }: Segment): boolean => periods.some(({ start, end }) => to >= start && from <= end);
    const segments = (await Promise.all(heads.map((head) => segmentsWhere(head, isNear, this.#store)))).flat();
    // Opening a file also reads a segment, so that is the cheaper way only for very few.
    if (segments.length < LANES.length * (unknown.size + 1)) {
      for (const segment of segments) strike(await readSegment(this.#table, segment));
    }
    return [...unknown.values()];
  }

  /** Writes the objects that add `entries`. They take effect when the returned txns are committed. */
  async record(entries: readonly LedgerEntry[]): Promise<Txn[]> {
    const lanes = entries.map(({ first }) => laneOf(first));
    const byLane = LANES.map((lane) => ({ lane, own: entries.filter((_, index) => lanes[index] === lane) }));
    const updates = await Promise.all(
      byLane.filter(({ own }) => own.length > 0).map(({ lane, own }) => this.#update(lane, own)),
    );
    const txns = updates.map(({ txn }) => txn);
    const sealed = updates.flatMap((update) => update.sealed);
    if (sealed.length > 0) {
      const data = cover(await this.#sealedCoverage(), sealed);
      txns.push(await writeState(this.#table, COVERAGE, { ...COVERAGE_STATE, data, parts: [] }));
    }
    const untouched = LEDGER_APP_IDS.filter((appId) => !txns.some((txn) => txn.appId === appId));
    return [...txns, ...untouched.flatMap((appId) => this.#keptAlive(appId))];
  }

  /** The sequence numbers taken from each partition. */
  async coverage(): Promise<SequenceRange[]> {
    const heads = await this.heads();
    const recent = heads.flatMap((head) => head.recent);
    return cover(await this.#sealedCoverage(), recent);
  }

  /** Which of a capture's folders need no listing, or undefined while listing them all costs little. */
  async settled(): Promise<Settled | undefined> {
    return isLarge(await this.heads()) ? provenTaken(await this.coverage()) : undefined;
  }

  heads(): Promise<LaneHead[]> {
    return Promise.all(LANES.map((lane) => this.#head(lane)));
  }

  /** Every txn exists from the first commit on, so that an absent one can only have expired. */
  #keptAlive(appId: string): Txn[] {
    const current = this.#snapshot?.txns.get(appId);
    if (current === undefined || current.version === ABSENT) return [emptyState(this.#table, appId)];
    const expires = this.#snapshot?.metadata.configuration["delta.setTransactionRetentionDuration"] !== undefined;
    return expires ? [{ ...current, lastUpdated: this.#table.runtime.clock.now() }] : [];
  }

  async #update(lane: string, entries: readonly LedgerEntry[]): Promise<LaneUpdate> {
    const base = await this.#head(lane);
    const last = this.#updates.get(lane);
    const isRepeat =
      last?.entries.length === entries.length && last.entries.every((entry, at) => entry === entries[at]);
    if (last?.base === base && isRepeat) return last;

    const { head, sealed } = await addToLane(base, entries, this.#store);
    const parts = head.segments.map(({ part }) => part);
    const txn = await writeState(this.#table, lane, { ...LANE_STATE, data: head, parts });
    const update = { base, entries, txn, sealed };
    this.#updates.set(lane, update);
    return update;
  }

  #head(lane: string): Promise<LaneHead> {
    const key = `${lane}@${this.#snapshot?.txns.get(lane)?.version}`;
    return cached(this.#heads, key, () => this.#read(lane, LANE_STATE, EMPTY_LANE));
  }

  #sealedCoverage(): Promise<SequenceRange[]> {
    return this.#read(COVERAGE, COVERAGE_STATE, []);
  }

  async #read<T>(appId: string, expected: typeof LANE_STATE, empty: T): Promise<T> {
    const state = this.#snapshot === undefined ? "absent" : await readState(this.#snapshot, appId, expected);
    return typeof state === "string" ? empty : (state.data as T);
  }
}

/** By the first event rather than the identity, so that a re-encoded copy lands in its original's lane. */
function laneOf(first: EventMark): string {
  return LANES[Number.parseInt(hash("sha256", placeOf(first), "hex").slice(0, 2), 16) % LANES.length] as string;
}

function cached<T>(cache: Map<string, T>, key: string, load: () => T): T {
  const value = cache.get(key) ?? load();
  cache.set(key, value);
  return value;
}
