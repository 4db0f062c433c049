import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { writeCaptureFile } from "../../examples/capture-writer.ts";
import { type AddFile, removalOf } from "../../shared/delta/actions.ts";
import { commit } from "../../shared/delta/commit.ts";
import { scanFiles } from "../../shared/delta/scan/scan-files.ts";
import type { Snapshot } from "../../shared/delta/snapshot.ts";
import { writeTable } from "../../shared/delta/write/write-table.ts";
import { writeListings } from "../../shared/indexes/catalogue.ts";
import { FILES_PART } from "../../shared/indexes/runs.ts";
import { readIndexState, writeIndexState } from "../../shared/indexes/state.ts";
import { TableFiles } from "../../shared/indexes/table-files.ts";
import { Ledger } from "../../shared/medallion/ledger/ledger.ts";
import { readSilverState, writeSilverState } from "../../shared/medallion/silver/state.ts";
import { fileIndex } from "../../shared/project/file-index.ts";
import type { Project } from "../../shared/project/project.ts";
import { runProject } from "../../shared/project/run.ts";
import { withSession } from "../../shared/sql/session.ts";
import { cached } from "../data.ts";
import { orders, range } from "../orders.ts";
import { CAPTURE, type Hub, PARTITIONS, WINDOW_MS, WINDOWS_PER_DAY } from "./hub.ts";
import { entryOf, writePastLedger } from "./past-ledger.ts";
import { filesLike, runToMidCycle, writePastFiles } from "./past-log.ts";
import { openLake } from "./project.ts";
import { noTraffic } from "./store.ts";

/** Of Parquet, as the benchmarks' orders come out. */
const ROW_BYTES = { bronze: 200, silver: 85 };
const DELETED_SHARE = 1e-4;
const TOMBSTONES_PER_PART = 1_000_000;

export function hubIn(folder: string): Hub {
  return JSON.parse(readFileSync(join(folder, "hub.json"), "utf8"));
}

/** A lake that has taken so many days of a hub, and the files of the next window, which it has not. */
export function lakeAfter(days: number, eventsPerDay: number): Promise<string> {
  const eventsPerFile = Math.ceil(eventsPerDay / WINDOWS_PER_DAY / PARTITIONS);
  return cached(`hub-after-${days}-days-of-${eventsPerDay}`, async (folder) => {
    const open = (hub: Hub): Promise<Project> => openLake(folder, { hub, traffic: noTraffic(), latencyMs: 0 });
    // One real file creates the tables, and shows what their files' statistics look like.
    writeCaptureFile(join(folder, CAPTURE), [...orders([-1]), "not JSON"]);
    await runProject(await open({ eventsPerFile, windows: 0 }), {});
    rmSync(join(folder, CAPTURE), { recursive: true });

    const start = { eventsPerFile, windows: days * WINDOWS_PER_DAY };
    const project = await open(start);
    const { bronze, hub } = await ageBronze(await project.ownTable("bronze").at(), start);
    const silver = await ageSilver(await project.ownTable("silver").at(), bronze, hub);
    await ageRejected(await project.ownTable("silver_rejected").at(), hub);
    await ageIndex(await (await fileIndex(project, "index").tableToRead()).at(), silver);
    writeWindow(folder, hub, hub.windows, eventsPerFile);
    writeFileSync(join(folder, "hub.json"), JSON.stringify(hub));
  });
}

/** New orders, of which one in 10,000 is cancelled, and one body that is no JSON. */
export function writeWindow(folder: string, hub: Hub, window: number, events: number): void {
  for (const partition of range(0, PARTITIONS)) {
    const first = (window * PARTITIONS + partition) * hub.eventsPerFile;
    const bodies = orders(range(first, first + events), partition + 1).map((body, row) => {
      if (partition === 0 && row === 0) return "not JSON";
      const isCancelled = (partition * events + row) % (1 / DELETED_SHARE) === 1;
      return isCancelled ? body.replace(/"status": "\w+"/, '"status": "cancelled"') : body;
    });
    // Each starts in a millisecond of its own, as real partitions do.
    const place = {
      minute: (window * WINDOW_MS + partition) / 60_000,
      partition,
      firstSequence: window * hub.eventsPerFile,
    };
    writeCaptureFile(join(folder, CAPTURE), bodies, place);
  }
}

async function firstFile(snapshot: Snapshot): Promise<AddFile> {
  const [file] = await snapshot.files();
  if (!file) throw new Error(`${snapshot.table} has no file.`);
  return file;
}

/** The last windows are appended file by file, each with its ledger entry, and compacted. */
async function ageBronze(seed: Snapshot, start: Hub): Promise<{ bronze: Snapshot; hub: Hub }> {
  const { eventsPerFile } = start;
  const fileOf = filesLike(await firstFile(seed), seed, start);
  const past = { hub: start, fileOf, rowBytes: ROW_BYTES.bronze, removedPerWindow: PARTITIONS };
  let { windows } = start;
  const bronze = await runToMidCycle(await writePastFiles(await writePastLedger(seed, start), past), async (next) => {
    const window = windows++;
    const first = window * PARTITIONS * eventsPerFile;
    const small = [...range(0, PARTITIONS)].map(() => ({
      ...fileOf(first, eventsPerFile),
      size: eventsPerFile * ROW_BYTES.bronze,
      dataChange: true,
    }));
    for (const [partition, add] of small.entries()) {
      await next(async (snapshot) => ({
        operation: "WRITE",
        adds: [add],
        txns: await new Ledger(seed.table, snapshot).record([entryOf(snapshot, start, window, partition)]),
      }));
    }
    const removes = small.map((add) => removalOf(add, false));
    await next(() => ({ operation: "OPTIMIZE", adds: [fileOf(first, PARTITIONS * eventsPerFile)], removes }));
  });
  return { bronze, hub: { eventsPerFile, windows } };
}

async function ageSilver(seed: Snapshot, bronze: Snapshot, hub: Hub): Promise<Snapshot> {
  const fileOf = filesLike(await firstFile(seed), seed, hub);
  const state = await readSilverState(seed);
  if (!state?.position) throw new Error("Silver has not been loaded.");
  const events = hub.windows * PARTITIONS * hub.eventsPerFile;
  const keysPerPart = TOMBSTONES_PER_PART / DELETED_SHARE;
  const tombstones = [...range(0, Math.ceil(events / keysPerPart))].map((part) => ({
    name: `${seed.table.runtime.ids.uuid()}.parquet`,
    rows: TOMBSTONES_PER_PART,
    range: {
      type: "BIGINT",
      min: String(part * keysPerPart),
      max: String(Math.min(events, (part + 1) * keysPerPart) - 1),
    },
  }));
  const caughtUp = { ...state, tombstones, position: { ...state.position, version: bronze.version + 1 } };

  const rows = PARTITIONS * hub.eventsPerFile;
  const windowFile = (): AddFile => ({ ...fileOf(events - rows, rows), size: 2 ** 20, dataChange: true });
  let newest = windowFile();
  const past = { hub, fileOf, rowBytes: ROW_BYTES.silver, removedPerWindow: 2 };
  const aged = await runToMidCycle(await writePastFiles(seed, past), (next) =>
    next(async () => {
      const removes = [removalOf(newest)];
      newest = windowFile();
      return { operation: "MERGE", adds: [newest], removes, txns: [await writeSilverState(seed.table, caughtUp)] };
    }),
  );
  // A compaction would want to read a small file.
  return (await commit(seed.table, aged, { operation: "OPTIMIZE", removes: [removalOf(newest, false)] })).snapshot;
}

/** One row for each window. These are real, since `status` reads them. */
function ageRejected(seed: Snapshot, { windows }: Hub): Promise<unknown> {
  return withSession(async (session) => {
    const { relation } = await scanFiles(session, seed, await seed.files());
    const rows = `(
      SELECT seed.* REPLACE (repeat(md5(i::VARCHAR), 10) AS body, md5('id' || i) AS _hublake_id)
      FROM ${relation} AS seed, range(${windows}) t(i))`;
    return writeTable(session, seed.table, seed, rows, { mode: "append" });
  });
}

/** The index lists every file of silver. It has no entries for them, which only a look-up would read. */
function ageIndex(index: Snapshot, silver: Snapshot): Promise<unknown> {
  return withSession(async (session) => {
    const source = new TableFiles(silver);
    const state = await readIndexState(index);
    const columnIds = state.columns.map(({ id }) => id);
    const listings = (await source.files()).map(({ name, version }, file) => {
      return { id: state.nextId + file, name, version, columnIds, valueCounts: columnIds.map(() => 1) };
    });
    const adds = await writeListings(session, index.table, FILES_PART, listings);
    const counts = { nextId: state.nextId + listings.length, files: listings.length };
    const txns = [await writeIndexState(index.table, { ...state, ...counts, position: source.position })];
    return commit(index.table, index, { operation: "REFRESH INDEX", adds, txns });
  });
}
