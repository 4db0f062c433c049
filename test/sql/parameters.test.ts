import { expect, test } from "vitest";
import { tableSource } from "../../shared/delta/scan/table-source.ts";
import { checkQuery } from "../../shared/library/guard.ts";
import { conditionWithValues } from "../../shared/sql/condition-values.ts";
import { assertSingleSelect } from "../../shared/sql/guard.ts";
import { runQuery } from "../../shared/sql/query.ts";
import { rowsOf } from "../../shared/sql/rows.ts";
import { streamInSession } from "../../shared/sql/session.ts";
import { handmadeTable } from "../scan/handmade-table.ts";
import { sharedSession } from "./shared-session.ts";

const session = sharedSession();
const query = (sql, params, inputs = new Map()) =>
  rowsOf((reader) => streamInSession((own) => runQuery(own, { sql, inputs, params }, reader))).toArray();

const AWKWARD = ["'; DROP TABLE t; --", "a' OR '1'='1", "$other", "\\'", 'é"\n', '{"digits":"1"}', ""];

test("a parameter's value stays a value, in a query and in a condition", async () => {
  const values = [...AWKWARD, 2n ** 63n - 1n, 2n ** 70n, -5, 0.1, true, new Date(1_700_000_000_123), null];
  const params = Object.fromEntries(values.map((value, index) => [`p${index}`, value]));
  const [row] = await query(`SELECT ${values.map((_, index) => `$p${index} AS p${index}`)}; -- the end`, params);
  expect(Object.values(row)).toEqual(values.with(-2, "2023-11-14T22:13:20.123Z"));

  for (const value of values.filter((value) => !(value instanceof Date))) {
    const condition = await conditionWithValues(session(), "$V IS NOT DISTINCT FROM given", { v: value }, "It");
    expect(await session().rows(`SELECT ${condition} AS same FROM (SELECT $1 AS given)`, [value]), condition).toEqual([
      { same: true },
    ]);
  }
});

test("parameters go by name or by place, and one without a value is named", async () => {
  expect(await query("SELECT ? AS a, ? AS b", ["x", 2])).toEqual([{ a: "x", b: 2 }]);
  await expect(query("SELECT $day", { days: 1 })).rejects.toThrow(/no value for the parameter \$day.*days/);
  await expect(query("SELECT $day", { day: {} })).rejects.toThrow(/\$day is not text/);
  await expect(query("SELECT $id", { id: 2 ** 60 })).rejects.toThrow(/too large to be exact/);
  await expect(query("SELECT 1 WHERE DATE '2024-01-01' > $day", { day: "soon" })).rejects.toThrow(/soon/);
});

test("text with a short year is refused where it meets a date, and only there", async () => {
  const over = (where, d) =>
    query(`SELECT s, 1e999 AS far, '":NaN' FROM (SELECT DATE '2024-04-01' AS day, $d || '' AS s) WHERE ${where}`, {
      d,
    });
  const refusal = /first number in \$d for a year before 1000.*2024-04-01/;
  for (const where of [
    "day > $d",
    "s = $d AND day::TIMESTAMPTZ IN ($d)",
    "date_diff('day', $d::VARCHAR::DATE, day) > 0",
  ]) {
    await expect(over(where, "01/04/24"), where).rejects.toThrow(refusal);
  }
  await expect(over("day > $d", "1-4-24 10:00")).rejects.toThrow(refusal);
  expect(await over("s = $d AND day = strptime($d, '%d/%m/%y')", "01/04/24")).toMatchObject([{ s: "01/04/24" }]);
  expect(await over("day > $d", "0001-04-24")).toHaveLength(1);

  const condition = (sql) => conditionWithValues(session(), sql, { d: "01/04/24" }, "It");
  await expect(condition("day >= $d")).rejects.toThrow(/before 1000.*\$d::VARCHAR/);
  expect(await condition("code = $d::VARCHAR")).toContain("'01/04/24'");
});

test("a filter on a parameter opens only the files that it can match", async () => {
  const t = handmadeTable(session(), "id INT, day DATE", { partitionColumns: ["day"] });
  const files = [1, 2].map((id) => t.file(`SELECT ${id} AS id`, { partitionValues: { day: `2024-01-0${id}` } }));
  const snapshot = await t.commit(...(await Promise.all(files)));
  const first = (await snapshot.files()).find(({ partitionValues }) => partitionValues.day === "2024-01-01");
  await snapshot.table.fileAt(first.path).delete();

  const inputs = new Map([["t", async () => tableSource(snapshot)]]);
  expect(await query("SELECT id FROM t WHERE day >= $day", { day: "2024-01-02" }, inputs)).toEqual([{ id: 2 }]);
  await expect(query("SELECT id FROM t WHERE day >= $day", { day: "2024-01-01" }, inputs)).rejects.toThrow();
});

test("the guard alone says what a query needs, and refuses what is not a plain read", async () => {
  expect(await checkQuery("WITH c AS (FROM a) SELECT $x FROM c JOIN b USING (id) WHERE $X > $y")).toEqual({
    tables: ["a", "b"],
    params: ["x", "y"],
  });
  await expect(checkQuery("FROM b", { tables: ["a"] })).rejects.toThrow('reads "b"');
  const rules = { inputs: "any", what: "It" };
  for (const sql of ["DROP TABLE a", "SELECT 1; SELECT 2", "FROM 'a.csv'", "FROM a.csv", "FROM duckdb_tables"]) {
    await expect(assertSingleSelect(session(), sql, rules), sql).rejects.toMatchObject({ code: "CONFIGURATION" });
  }
});

test.each([
  ["SELECT 0x41", /hex literal/],
  ["SELECT X'41'", /hex literal/],
  ["SELECT CHAR /**/ (65) 'a'", /calls CHAR\(\)/],
  ["SELECT (65).chr()", /calls chr\(\)/],
  ["SELECT 1 -- ; select 2", /";" in a comment/],
  ["SELECT 1 /* a /* b */ DROP TABLE t */", /"DROP" in a comment/],
  ["SELECT 'it''s', e'\\'' -- delete from t", /"delete" in a comment/],
  ["SELECT '0x41 -- drop; char(1)', $$/* drop */$$, 1 AS \"0x1\", a0x1, x, 'a'::CHAR(2) -- last updated today", null],
])("strict mode on %s", async (sql, refusal) => {
  const check = (strict) => assertSingleSelect(session(), sql, { inputs: [], what: "It", strict });
  await expect(check(false)).resolves.toBeDefined();
  if (refusal) await expect(check(true)).rejects.toThrow(refusal);
  else await expect(check(true)).resolves.toBeDefined();
});
