import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { optimize } from "../../shared/delta/optimize/optimize.ts";
import { DeltaTable } from "../../shared/delta/table.ts";
import { restore } from "../../shared/delta/upkeep/restore.ts";
import { intercepted } from "../bronze/lake.ts";
import { at, newLake, query, writeValues } from "./lake.ts";

const COUNTS = { schema: "id INT, n INT, SequenceNumber BIGINT", keys: ["id"] };

test("a row that cannot be loaded faithfully is set aside with its body, origin, column and reason", async () => {
  const lake = newLake({ ...COUNTS, expect: { small: "n < 10", even: "n % 2 = 0" } });
  const report = await lake.load(
    { id: 1, n: 2 },
    "{'id':3}",
    { id: 2, n: 5.5 },
    { n: 2 },
    [
      { id: 3, n: 4 },
      { id: 4, n: 11 },
    ],
    { id: 5, n: 3 },
    Buffer.of(0xff, 0x80, 0x81),
  );
  expect(report).toMatchObject({ read: 7, inserted: 2, rejected: 6, expectations: { small: 1, even: 2 } });
  expect(await lake.rows("id")).toEqual([[1], [3]]);
  expect(await lake.rejects(`parse_filename(origin), body, hex(body_bytes), "column", reason`)).toEqual([
    ["00.avro#1", "{'id':3}", null, null, expect.stringContaining("JSON")],
    ["00.avro#2", '{"id":2,"n":5.5}', null, "n", expect.stringContaining("5.5")],
    ["00.avro#3", '{"n":2}', null, "id", "the key is missing or null"],
    ["00.avro#4", '{"id":4,"n":11}', null, null, "fails the expectation small, even"],
    ["00.avro#5", '{"id":5,"n":3}', null, null, "fails the expectation even"],
    ["00.avro#6", null, "FF8081", null, expect.any(String)],
  ]);
});

test("a partition value that would be read as null, or is too long for a folder, is set aside", async () => {
  const lake = newLake({ schema: "id INT, zone STRING NOT NULL", mode: "append", partitionBy: ["zone"] });
  await lake.load({ id: 1, zone: "" }, { id: 2, zone: "😀".repeat(240) }, { id: 3, zone: "a".repeat(241) });
  expect(await lake.rows()).toEqual([[2, "😀".repeat(240)]]);
  expect(await lake.rejects("reason")).toEqual([[expect.stringContaining("240")], ["breaks NOT NULL on zone"]]);
});

test("a condition that raises an error on one row sets that row aside", async () => {
  const lake = newLake({
    schema: "id INT, a STRING, b STRING",
    keys: ["id"],
    deleteWhen: "a::INT = 1",
    expect: { b: "b::INT > 0" },
  });
  await lake.load({ id: 1, a: "x", b: "1" }, { id: 2, a: "0", b: "x" }, { id: 3, b: "1" }, { id: 4 });
  expect(await lake.rows("id")).toEqual([[3]]);
  expect(await lake.rejects("reason")).toEqual([
    ["delete_when raised an error on this row"],
    ["fails the expectation b"],
    ["fails the expectation b"],
  ]);
});

test("a retry loads what fits the mended schema, once, and in its proper order", async () => {
  const lake = newLake(COUNTS);
  await lake.load({ id: 1, n: 1 }, { id: 1, n: 3e9 }, at(1, { id: 2, n: 4e9 }), { id: 2, n: 2 }, { id: 3, n: "five" });
  const mended = {
    spec: { schema: "id INT, n BIGINT, SequenceNumber BIGINT" },
    retryRejected: true,
    limits: { rows: 2 },
  };
  expect(await lake.run({ ...mended, dryRun: true })).toMatchObject({ backlog: { rows: 3 } });
  const reports = await Promise.all([lake.run(mended), lake.run(mended)]);
  expect(reports[0].recovered + reports[1].recovered).toBe(2);
  expect(await lake.ddl()).toBe("id INT, n BIGINT, SequenceNumber BIGINT");
  expect(await lake.rows()).toEqual([
    [1, 3e9, 1],
    [2, 2, 3],
  ]);
  expect(await lake.rejects("body")).toEqual([['{"id":3,"n":"five"}']]);
  const { version } = await lake.target.at();
  expect(await lake.run(mended)).toMatchObject({ recovered: 0, rejected: 1, batches: 0, version });
});

test("a retry takes one record of an event without its neighbours, and a whole event under new body options", async () => {
  const lake = newLake({ schema: "id INT", mode: "append", expect: { low: "id < 2" } });
  await lake.load([{ id: 1 }, { id: 2 }], gzipSync('[{"id":3},{"id":"x"}]').toString("base64"));
  lake.runtime.advance(1000);
  const report = await lake.run({ spec: { expect: {}, body: { encoding: "base64" } }, retryRejected: true });
  expect(report).toMatchObject({ read: 2, rejected: 1, recovered: 2 });
  expect(await lake.rows()).toEqual([[1], [2], [3]]);
  expect(await lake.rejects('body, "column"')).toEqual([['{"id":"x"}', "id"]]);
});

test("a retried row of a typed source comes back with every value exact", async () => {
  const lake = newLake({ mode: "append", expect: { never: "id < 0" } });
  const ddl =
    "id INT, d DECIMAL(38,10), b BINARY, t TIMESTAMP, f DOUBLE, s STRUCT<l: ARRAY<STRING>, m: MAP<STRING, BIGINT>>";
  const row = `(1, 1234567890123456789012345678.0123456789, '\\xFF\\x00'::BLOB, TIMESTAMPTZ '2024-03-04 00:00:00.123456Z', 0.1::DOUBLE + 0.2::DOUBLE,
    {l: ['NULL', NULL, 'a, "b''}'], m: MAP {'k=}': 9007199254740993}})`;
  await writeValues(lake.bronze, ddl, `${row}, (2, NULL, NULL, NULL, NULL, NULL)`);
  expect(await lake.run()).toMatchObject({ rejected: 2 });
  await lake.run({ spec: { expect: {} }, retryRejected: true });
  const text = "SELECT (id, d, b, t, f, s)::VARCHAR FROM t ORDER BY id";
  expect(await query(lake.target, text)).toEqual(await query(lake.bronze, text));
});

test("restoring a table takes its events again, and its rejected table follows", async () => {
  const lake = newLake({ schema: "id INT", mode: "append", expect: { low: "id < 5" } });
  const { version } = await lake.load({ id: 1 }, { id: 7 });
  await lake.load({ id: 2 }, { id: 8 });
  await lake.run({ spec: { expect: { low: "id < 8" } }, retryRejected: true });
  expect(await lake.rejects("body")).toEqual([['{"id":8}']]);

  await restore(lake.target, { version });
  expect(await lake.run()).toMatchObject({ read: 2 });
  expect(await lake.rows()).toEqual([[1], [2]]);
  expect(await lake.rejects("body")).toEqual([['{"id":7}'], ['{"id":8}']]);
});

test("another table in the rejected table's place is left alone", async () => {
  const lake = newLake(COUNTS);
  await writeValues(lake.rejected, "precious INT", "(1)");
  await expect(lake.load("broken")).rejects.toThrow(/silver_rejected is where rejected rows go, but another table/);
  expect(await lake.rejects("*")).toEqual([[1]]);
});

test("setting rows aside reads none of those that are there, even if the clock went back", async () => {
  const lake = newLake(COUNTS);
  await lake.load("a");
  lake.runtime.advance(2000);
  await lake.load("b");
  await optimize(lake.rejected);
  lake.runtime.advance(-1000);
  await lake.send("c");
  const [{ path }] = await (await lake.rejected.at()).files();
  await lake.rejected.fileAt(path).delete();
  expect(await lake.run()).toMatchObject({ rejected: 1 });
  expect(await (await lake.rejected.at()).files()).toHaveLength(2);
});

test("a rejected table that could not follow a restore takes no change twice, in later runs either", async () => {
  const lake = newLake(COUNTS);
  for (const body of ["a", "b", "c"]) await lake.load(body);
  const states = lake.rejected.location.child("_hublake");
  const newest = `${(await lake.rejected.at()).txns.get("hublake:rejected").version}.json`;
  for (const { path } of await Array.fromAsync(states.list())) if (path !== newest) await states.child(path).delete();
  await restore(lake.target, { version: 1 });

  let commits = 0;
  const dying = intercepted(lake.rejected.location, (method, _path, proceed) => {
    if (method === "create" && ++commits > 1) throw new Error("killed");
    return proceed();
  });
  await expect(lake.run({ rejected: new DeltaTable(dying, lake.runtime) })).rejects.toThrow("killed");
  expect(lake.runtime.logged.warn.join()).toContain("may list rows twice");
  await lake.run();
  expect(await lake.rejects("body")).toEqual([["a"], ["b"], ["c"], ["c"]]);
});
