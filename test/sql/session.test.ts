import { existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { toDdl } from "../../shared/delta/ddl.ts";
import { schemaOf } from "../../shared/delta/sql-types.ts";
import { identifier, literal, readParquet } from "../../shared/sql/quote.ts";
import { lockDown } from "../../shared/sql/sandbox.ts";
import { expectSession, withSession } from "../../shared/sql/session.ts";
import { tempFolder } from "../support/folders.ts";
import { sharedSession } from "./shared-session.ts";

const session = sharedSession();

test("a stream that fails after its first rows throws, rather than ending early", async () => {
  let rows = 0;
  const reading = (async () => {
    const sql = "SELECT if(i = 900000, error('row 900000 is bad'), i) FROM range(1000000) t(i)";
    for await (const chunk of session().stream(sql)) rows += chunk.rowCount;
  })();
  await expect(reading).rejects.toThrow("row 900000 is bad");
  expect(rows).toBeGreaterThan(0);
});

test("a stream that another statement interrupts throws", async () => {
  const reading = (async () => {
    for await (const _ of session().stream("FROM range(1000000)")) await session().run("SELECT 1");
  })();
  await expect(reading).rejects.toThrow("stopped before its last row");
});

test("scratch space is gone after a failure", async () => {
  let scratch = "";
  const failing = withSession((own) => {
    scratch = own.scratch;
    return own.run("SELECT nothing");
  });
  await expect(failing).rejects.toThrow(/Binder error: .*nothing/);
  expect(existsSync(scratch)).toBe(false);
});

test("quoted names and text stay names and text", async () => {
  const [name, text] = ['a"; --', "it's\0\\'; --"];
  expect(await session().rows(`SELECT ${literal(text)} AS ${identifier(name)}`)).toEqual([{ [name]: text }]);
});

test("a locked session opens only the files it was given, and cannot be unlocked", async () => {
  const folder = join(tempFolder(), "p=[1]*");
  mkdirSync(folder);
  const [given, other] = [join(folder, "given.parquet"), join(folder, "other.parquet")];
  await withSession(async (own) => {
    for (const path of [given, other]) await own.run(`COPY (SELECT 1 AS n) TO ${literal(path)}`);
    await lockDown(own, { files: [given] });
    expect(await own.rows(`FROM ${readParquet([given])}`)).toEqual([{ n: 1 }]);
    await expect(own.rows(`FROM ${readParquet([other])}`)).rejects.toThrow(/Permission/);
    await expect(own.run("SET enable_external_access = true")).rejects.toThrow(/locked/);
  });
});

test("a relation's schema is the narrowest that holds its values", async () => {
  const relation = "(SELECT sum(1) AS total, [{time: now(), id: uuid()}] AS seen, MAP {1.5: 2::UTINYINT} AS sizes)";
  expect((await schemaOf(session(), relation)).fields.map(({ type }) => toDdl(type))).toEqual([
    "DECIMAL(38,0)",
    "ARRAY<STRUCT<time: TIMESTAMP, id: STRING>>",
    "MAP<DECIMAL(2,1), SMALLINT>",
  ]);
  await expect(schemaOf(session(), "(SELECT {flags: '01'::BIT} AS job)")).rejects.toThrow(/job.flags is of type BIT/);
});

test("picking a group's first row keeps the sign of zero", async () => {
  await session().run("CREATE TABLE zeros AS SELECT range AS id, range AS place, '-0.0'::DOUBLE AS zero FROM range(2)");
  const first = "FROM (FROM zeros UNION ALL FROM zeros) QUALIFY row_number() OVER (PARTITION BY id ORDER BY place) = 1";
  expect((await session().rows(first)).map(({ zero }) => zero)).toEqual([-0, -0]);
});

test("a DuckDB that was started early serves one session, and spills into that one's scratch folder", async () => {
  expectSession();
  const look = async (own) => {
    await own.run("CREATE TABLE mine AS SELECT 1");
    return [(await own.rows("SELECT current_setting('temp_directory') AS spill"))[0].spill, join(own.scratch, "spill")];
  };
  for (const [spill, expected] of await Promise.all([withSession(look), withSession(look)]))
    expect(spill).toBe(expected);
});
