import { expect, test } from "vitest";
import { captureFileAt } from "../../shared/capture/discover.ts";
import { cloneTable } from "../../shared/delta/clone.ts";
import { commit } from "../../shared/delta/commit.ts";
import { partAt, stateName, writeState } from "../../shared/delta/state.ts";
import { DeltaTable } from "../../shared/delta/table.ts";
import { restore } from "../../shared/delta/upkeep/restore.ts";
import { vacuum } from "../../shared/delta/upkeep/vacuum.ts";
import { Ledger } from "../../shared/medallion/ledger/ledger.ts";
import { writeSegment } from "../../shared/medallion/ledger/segment-file.ts";
import { putWindow } from "../support/capture-files.ts";
import { intercepted, lake, range } from "./lake.ts";

const LATER = 100;

/** One file lies in the oldest of a lane's 101 segments, as format 1 lists them. Then the lane takes another entry. */
async function oldLake() {
  const made = lake();
  const { capture, table, runtime } = made;
  runtime.advance(Date.now() - runtime.clock.now());
  const file = await captureFileAt({ location: capture }, await putWindow(capture, { minute: 0 }));
  await made.ingest();
  const first = await table.at();
  const heads = await new Ledger(table, first).heads();
  const lane = heads.findIndex(({ recent }) => recent.length > 0);
  const [appId, [entry]] = [`hublake:ledger:${lane}`, heads[lane].recent];
  const later = (day) => ({
    ...entry,
    identity: `${day}`,
    url: `${day}`,
    first: { time: entry.first.time + day * 864e5 },
  });
  const entries = [entry, ...range(LATER).map((day) => later(day + 1))];
  const segments = await Promise.all(entries.map((each) => writeSegment(table, [each])));
  const state = {
    kind: "ledger-lane",
    format: 1,
    data: { recent: [], segments },
    parts: segments.map(({ part }) => part),
  };
  const save = async (txns) => (await commit(table, await table.at(), { operation: "WRITE", txns })).snapshot;
  const record = async (identity) =>
    save(
      await new Ledger(table, await table.at()).record([
        { ...later(0), identity, first: { ...entry.first, hash: identity }, partition: "other" },
      ]),
    );
  const flat = await save([await writeState(table, appId, state)]);
  const shelved = await record("next");
  const sizeIn = async ({ txns }) => (await partAt(table, stateName(txns.get(appId))).stat()).size;
  const [shelf] = (await new Ledger(table, shelved).heads())[lane].segments;
  return { ...made, file, flat, shelved, sizeIn, record, shelf: partAt(table, shelf.part) };
}

test("an old lane stays small, and still knows a file that is on a shelf", async () => {
  const { table, ingest, file, flat, shelved, sizeIn } = await oldLake();
  expect(await sizeIn(shelved)).toBeLessThan((await sizeIn(flat)) / 7);
  expect(await ingest()).toMatchObject({ files: 0, skipped: 1 });
  expect(await new Ledger(table, shelved).withoutTaken([file])).toEqual([]);
});

test("vacuum and clone keep what a shelf names, and vacuum reads each shelf once", async () => {
  const { root, table, runtime, ingest, record } = await oldLake();
  runtime.advance(30 * 864e5);
  const { version } = await record("a");
  await record("b");
  const shelves = [];
  const watched = intercepted(table.location, (method, path, proceed) => {
    if (method === "read" && path.endsWith(".state.json")) shelves.push(path);
    return proceed();
  });
  const { files } = await vacuum(new DeltaTable(watched, runtime), { keepFromVersion: version });
  expect([shelves.length, files.length > 0, files.filter((path) => !/^_hublake\/\d+\.json$/.test(path))]).toEqual([
    3,
    true,
    [],
  ]);

  const copy = new DeltaTable(root.child("copy"), runtime);
  await cloneTable(await table.at(), copy);
  expect(await ingest({ table: copy })).toMatchObject({ files: 0, skipped: 1 });
});

test("a missing shelf stops an append, a vacuum and a restore", async () => {
  const { table, ingest, shelved, record, shelf } = await oldLake();
  await record("a");
  await shelf.delete();
  await expect(ingest()).rejects.toThrow(`${shelf.name} is missing`);
  await expect(vacuum(table)).rejects.toThrow(`${shelf.name} is missing`);
  await expect(restore(table, { version: shelved.version })).rejects.toThrow(shelf.name);
});
