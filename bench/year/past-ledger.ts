import { hash } from "node:crypto";
import type { Txn } from "../../shared/delta/actions.ts";
import { commit } from "../../shared/delta/commit.ts";
import type { Snapshot } from "../../shared/delta/snapshot.ts";
import { emptyState, writeState } from "../../shared/delta/state.ts";
import type { LedgerEntry } from "../../shared/medallion/ledger/entry.ts";
import { type Segment, withOldShelved } from "../../shared/medallion/ledger/lane.ts";
import { COVERAGE, COVERAGE_STATE, LANE_STATE, LEDGER_APP_IDS, Ledger } from "../../shared/medallion/ledger/ledger.ts";
import { writeShelf } from "../../shared/medallion/ledger/segment-file.ts";
import { range } from "../orders.ts";
import { type Hub, PARTITIONS, pastFile, startOf, WINDOW_MS, WINDOWS_PER_DAY } from "./hub.ts";

/** Long enough for each lane to fill a segment. */
const RECORDED_WINDOWS = 3 * WINDOWS_PER_DAY;
const WINDOWS_AT_ONCE = 72;

export function entryOf({ table }: Snapshot, hub: Hub, window: number, partition: number): LedgerEntry {
  const { path, size, etag } = pastFile(hub, window, partition);
  const digest = (of: string): string => hash("md5", of + path, "hex");
  const mark = (row: number, time: number) => ({
    hash: digest(String(row)),
    sequence: String(window * hub.eventsPerFile + row),
    time: startOf(window) + time,
  });
  return {
    identity: digest("identity"),
    hub: "shop/orders",
    partition: String(partition),
    first: mark(0, partition),
    last: mark(hub.eventsPerFile - 1, WINDOW_MS - 1),
    bytes: size,
    rows: hub.eventsPerFile,
    tail: digest("tail"),
    url: table.location.store.url(path),
    etag,
  };
}

/**
 * Replaces the ledger by one that has taken all of the hub's past. The library records its first and last days. Between
 * those, each lane names as many segments as it would have made, which are not there: reading one stops the run.
 */
export async function writePastLedger(base: Snapshot, hub: Hub): Promise<Snapshot> {
  if (hub.windows <= 2 * RECORDED_WINDOWS) return recorded(base, hub, 0, hub.windows);
  const early = await recorded(base, hub, 0, RECORDED_WINDOWS);
  const late = await recorded(early, hub, hub.windows - RECORDED_WINDOWS, hub.windows);
  const { table } = base;
  const lateHeads = await new Ledger(table, late).heads();
  const lanes = (await new Ledger(table, early).heads()).map(async ({ segments: [oldest] }, lane) => {
    const appId = `hublake:ledger:${lane}`;
    const head = lateHeads[lane];
    const newer = head?.segments[0];
    if (!oldest || !newer) throw new Error(`${appId} has no segment.`);
    const span = oldest.to - oldest.from;
    const between: Segment[] = [];
    for (let from = oldest.to + 1; from < newer.from; from += span) {
      between.push({ part: `${table.runtime.ids.uuid()}.json.gz`, from, to: Math.min(from + span, newer.from) - 1 });
    }
    let segments: readonly Segment[] = [];
    for (const segment of [oldest, ...between, ...head.segments]) {
      segments = await withOldShelved([...segments, segment], { writeShelf: (old) => writeShelf(table, old) });
    }
    const data = { ...head, segments };
    return writeState(table, appId, { ...LANE_STATE, data, parts: data.segments.map(({ part }) => part) });
  });
  const runs = await new Ledger(table, late).coverage();
  const data = runs.map((run) => ({ ...run, first: "0", firstTime: startOf(0) + Number(run.partition) }));
  return saved(late, await Promise.all([...lanes, writeState(table, COVERAGE, { ...COVERAGE_STATE, data })]));
}

/** A new ledger that holds some windows. */
async function recorded(base: Snapshot, hub: Hub, from: number, to: number): Promise<Snapshot> {
  const { table } = base;
  let snapshot = await saved(
    base,
    LEDGER_APP_IDS.map((appId) => emptyState(table, appId)),
  );
  for (let first = from; first < to; first += WINDOWS_AT_ONCE) {
    const entries = range(first, Math.min(first + WINDOWS_AT_ONCE, to)).flatMap((window) =>
      range(0, PARTITIONS).map((partition) => entryOf(base, hub, window, partition)),
    );
    snapshot = await saved(snapshot, await new Ledger(table, snapshot).record([...entries]));
  }
  return snapshot;
}

async function saved(base: Snapshot, txns: readonly Txn[]): Promise<Snapshot> {
  return (await commit(base.table, base, { operation: "WRITE", txns })).snapshot;
}
