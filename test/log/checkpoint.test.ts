import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { removalOf } from "../../shared/delta/actions.ts";
import { writeCheckpoint } from "../../shared/delta/log/checkpoint-writer.ts";
import { emptyState } from "../../shared/delta/state.ts";
import { tableSize } from "../../shared/delta/table-size.ts";
import { add, committed, created, DAY, grownTo, intercepted, logFile, next, pathsOf } from "./tables.ts";

const namesIn = (table, pattern) => readdirSync(table.log.localPath).filter((name) => pattern.test(name));
const checkpointsOf = (table) => namesIn(table, /\d\.checkpoint/).map((name) => Number.parseInt(name, 10));
const manyFiles = (table, count) => Array.from({ length: count }, () => add(`${table.runtime.ids.uuid()}.parquet`));

test("a checkpoint gives back every action as it was", async () => {
  const text = fc.string({ unit: "grapheme" });
  const count = fc.maxSafeNat();
  const map = fc.dictionary(
    text.filter((key) => key !== "__proto__"),
    fc.option(text),
    { noNullPrototype: true },
  );
  const vector = fc.record(
    {
      storageType: fc.constantFrom("u", "p", "i"),
      pathOrInlineDv: text,
      sizeInBytes: fc.nat(),
      cardinality: count,
      offset: fc.nat(),
    },
    { requiredKeys: ["storageType", "pathOrInlineDv", "sizeInBytes", "cardinality"] },
  );
  const tags = map.filter((entries) => Object.keys(entries).length > 0);
  const file = fc.record(
    {
      partitionValues: map,
      size: count,
      modificationTime: count,
      stats: fc.json(),
      tags,
      deletionVector: vector,
      baseRowId: count,
      defaultRowCommitVersion: count,
      clusteringProvider: text,
    },
    { requiredKeys: ["partitionValues", "size", "modificationTime"] },
  );
  const adds = fc
    .sample(file, { seed: 1, numRuns: 300 })
    .map((fields, index) => ({ path: `é ${index}`, dataChange: false, ...fields }));
  const domains = ["kept", "dropped"].map((domain) => ({ domain, configuration: "{}", removed: false }));
  const first = await created({
    schema: "`a b` INT COMMENT 'hé', p DATE",
    partitionColumns: ["p"],
    properties: { "delta.feature.domainMetadata": "supported", note: "" },
  });
  const full = await next(first, { adds, domains, txns: [{ appId: "app", version: -5n }] });
  const before = await next(full, {
    removes: adds.slice(0, 100).map((file) => removalOf(file, false)),
    domains: [{ ...domains[1], removed: true }],
  });

  await writeCheckpoint(before);
  for (const version of [0, 1, 2]) rmSync(logFile(before.table, version));
  const after = await before.table.at();
  expect(await after.files()).toEqual(adds.slice(100));
  expect(await after.tombstones()).toEqual(await before.tombstones());
  for (const key of ["version", "protocol", "metadata", "txns"]) expect(after[key]).toEqual(before[key]);
  expect([...after.domains.values()]).toEqual([domains[0]]);
});

test("statistics survive a table that stores them only as a struct", async () => {
  const schema =
    "i INT, l BIGINT, d DECIMAL(38,10), small DECIMAL(5,2), f DOUBLE, s STRING, day DATE, at TIMESTAMP, local TIMESTAMP_NTZ, n STRUCT<x: TINYINT>, tags ARRAY<STRING>";
  const bounds = (sign, rest) =>
    `{"i":${sign}1,"l":${sign}9007199254740993,"d":${sign}1234567890123456789012345678.0123456789,"small":${sign}0.05,"f":${sign}1.5,${rest},"n":{"x":${sign}7}}`;
  const stats =
    `{"numRecords":3,"minValues":${bounds("-", '"s":"a","day":"1969-12-31","at":"1969-12-31T23:59:59.999Z","local":"2024-01-01T00:00:00.000"')},` +
    `"maxValues":${bounds("", `"s":"${"z".repeat(32)}\u{10FFFF}","day":"2024-02-29","at":"2024-01-01T00:00:00.123Z","local":"2024-01-01T00:00:00.001"`)},` +
    '"nullCount":{"i":0,"tags":2},"tightBounds":false}';
  const properties = { "delta.checkpoint.writeStatsAsStruct": "true", "delta.checkpoint.writeStatsAsJson": "false" };
  const snapshot = await writeCheckpoint(
    await next(await created({ schema, properties }), { adds: [add("a", { stats }), add("b", { stats: undefined })] }),
  );
  expect((await snapshot.files()).map((file) => file.stats)).toEqual([stats, undefined]);
});

test("expired tombstones and txns are dropped, but never our own txns", async () => {
  const base = await created({ properties: { "delta.setTransactionRetentionDuration": "interval 1 day" } });
  const old = await next(base, {
    removes: [removalOf(add("old"))],
    txns: [emptyState(base.table, "hublake:x"), { appId: "old", version: 1n }],
  });
  base.table.runtime.advance(8 * DAY);
  const snapshot = await writeCheckpoint(
    await next(old, { removes: [removalOf(add("new"))], txns: [{ appId: "new", version: 1n }] }),
  );
  expect((await snapshot.tombstones()).map(({ path }) => path)).toEqual(["new"]);
  expect([...snapshot.txns.keys()]).toEqual(["hublake:x", "new"]);
});

test("a new hint takes away Hadoop's checksum of the old one", async () => {
  const snapshot = await created();
  writeFileSync(join(snapshot.table.log.localPath, "._last_checkpoint.crc"), "crc");
  await writeCheckpoint(snapshot);
  expect(namesIn(snapshot.table, /_last_checkpoint/)).toEqual(["_last_checkpoint"]);
});

test("a small table gets one every ten versions, or as often as it asks", async () => {
  const { table } = await grownTo(await created(), 25);
  expect(checkpointsOf(table)).toEqual([10, 20]);
  expect(JSON.parse(readFileSync(join(table.log.localPath, "_last_checkpoint"), "utf8"))).toMatchObject({
    version: 20,
    size: 22,
  });
  const chosen = await grownTo(await created({ properties: { "delta.checkpointInterval": "3" } }), 7);
  expect(checkpointsOf(chosen.table)).toEqual([3, 6]);
});

test("an append to a large table reads little, and pays for a bounded share of a checkpoint", async () => {
  const first = await created();
  const large = await next(first, { adds: manyFiles(first.table, 38_000) });
  const base = await grownTo(await next(large, { removes: [removalOf((await large.files())[0])] }), 118);
  expect(checkpointsOf(base.table)).toEqual([1]);

  const requests = [];
  let bytes = 0;
  const table = intercepted(base.table, (method, path, proceed, [, options]) => {
    requests.push(method);
    if (method === "list") expect(options.startAfter).toMatch(/01$/);
    if (method === "read")
      bytes += options ? options.end - options.start : statSync(join(base.table.location.localPath, path)).size;
    return proceed();
  });
  await committed(table, await table.at(), { adds: [add("f119")] });
  // The hint, the checkpoint's end, a compaction of 2-110, and 8 commits.
  expect(requests.join(" ")).toBe(`read list ${"read ".repeat(10)}stat create stat stat`);
  expect(bytes).toBeLessThan(statSync(logFile(table, 1, "checkpoint.parquet")).size / 2);

  const expected = await pathsOf(await table.at({ version: 119 }));
  expect(expected).toHaveLength(38_000 - 1 + 117);
  const [compaction] = namesIn(table, /0110\.compacted/);
  writeFileSync(join(table.log.localPath, compaction), '{"add":{"pa');
  expect(await pathsOf(await base.table.at())).toEqual(expected);

  await grownTo(await base.table.at(), 140);
  expect(checkpointsOf(base.table)).toEqual([1, 130]);
});

test("a compaction sums up all since the checkpoint while that is little, and so drops files that have gone", async () => {
  const spansOf = (table) => namesIn(table, /compacted/).map((name) => name.split(".", 2).map(Number).join("-"));
  let snapshot = await created({ properties: { "delta.checkpointInterval": "1000" } });
  const { table } = snapshot;
  const bulky = (name, length) => add(name, { tags: { note: "x".repeat(length) } });
  snapshot = await grownTo(await next(snapshot, { adds: [bulky("gone", 50_000)] }), 15);
  snapshot = await grownTo(await next(snapshot, { removes: [removalOf(add("gone"))] }), 31);
  expect(spansOf(table)).toEqual(["1-10", "1-20", "1-30"]);
  const { entries } = (await table.at()).segment;
  expect(entries.map(({ file }) => file.version)).toEqual([0, 30, 31]);
  expect(entries.reduce((sum, { file }) => sum + file.size, 0)).toBeLessThan(20_000);

  snapshot = await grownTo(await next(await table.at(), { adds: [bulky("large", 300_000)] }), 51);
  expect(spansOf(table).slice(3)).toEqual(["31-40", "41-50"]);
  expect(await pathsOf(await table.at())).toEqual(await pathsOf(snapshot));
});

test("of compactions that overlap, the fewest are read", async () => {
  let snapshot = await grownTo(await created({ properties: { "delta.checkpointInterval": "1000" } }), 115);
  snapshot = await next(snapshot, { adds: [add("large", { tags: { note: "x".repeat(300_000) } })] });
  snapshot = await grownTo(snapshot, 201);
  const opened = await snapshot.table.at();
  expect(opened.segment.entries.map(({ file }) => file.version)).toEqual([0, 100, 200, 201]);
  expect(await pathsOf(opened)).toEqual(await pathsOf(snapshot));
});

test("an old table is counted, and its small files are found, without reading its full ones", async () => {
  const first = await created({ properties: { "delta.targetFileSize": "100" } });
  const full = manyFiles(first.table, 8000).map((file) => ({ ...file, size: 50 }));
  const uncounted = add("uncounted", { size: 50, stats: undefined });
  let snapshot = await writeCheckpoint(await next(first, { adds: [add("small"), uncounted, ...full] }));
  const { table } = snapshot;
  const afresh = async (change) => {
    snapshot = await next(snapshot, change);
    let bytes = 0;
    const opened = await intercepted(table, (method, _path, proceed, [, range]) => {
      if (method === "read" && range) bytes += range.end - range.start;
      return proceed();
    }).at();
    bytes = 0;
    return { ...(await tableSize(opened)), readsAll: bytes > 100_000 };
  };
  expect((await snapshot.filesBesideFull()).map(({ path }) => path)).toEqual(["small", "uncounted"]);

  const later = add("later", { size: 60, modificationTime: 2 });
  expect(await afresh({ adds: [later] })).toEqual({ files: 8003, rows: null, bytes: 400_111, readsAll: false });
  const removes = [uncounted, later].map((file) => removalOf(file));
  expect(await afresh({ removes })).toEqual({ files: 8001, rows: 80_010, bytes: 400_001, readsAll: false });
  const restated = { ...full[1], stats: '{"numRecords":11}', dataChange: false };
  expect(await afresh({ adds: [restated] })).toEqual({ files: 8001, rows: 80_011, bytes: 400_001, readsAll: true });
  snapshot = await writeCheckpoint(snapshot);
  expect(await afresh({ removes: [removalOf(full[0])] })).toMatchObject({ files: 8000, rows: 80_001, readsAll: true });
});

test("the live files are read without the removed ones", async () => {
  const first = await created();
  const adds = manyFiles(first.table, 8000);
  const removes = adds.slice(1).map((file) => removalOf(file));
  const { table } = await writeCheckpoint(await next(await next(first, { adds }), { removes }));
  const reads = [];
  const snapshot = await intercepted(table, (method, _path, proceed, [, range]) => {
    if (method === "read" && range) reads.push(range.end - range.start);
    return proceed();
  }).at();
  const bytesFor = async (load) => {
    reads.length = 0;
    return [(await load()).length, reads.reduce((sum, bytes) => sum + bytes, 0)];
  };
  const [[live, liveBytes], [removed, removedBytes]] = [
    await bytesFor(() => snapshot.files()),
    await bytesFor(() => snapshot.tombstones()),
  ];
  expect([live, removed]).toEqual([1, 7999]);
  expect(liveBytes).toBeLessThan(removedBytes / 10);
});

test("a snapshot that is kept makes the next look read only what is new", async () => {
  const base = await grownTo(await created(), 13);
  const reads = [];
  const table = intercepted(base.table, (method, path, proceed) => {
    if (method === "read") reads.push(path);
    return proceed();
  });
  const known = await table.at();
  await grownTo(base, 14);
  reads.length = 0;
  expect(await (await table.latest(known)).files()).toHaveLength(14);
  expect(reads).toEqual(["_delta_log/00000000000000000014.json"]);
});
