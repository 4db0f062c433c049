import iconv from "iconv-lite";
import { describe, expect, test } from "vitest";
import { sharedSession } from "../sql/shared-session.ts";
import { textFormat } from "./text-files.ts";

const { read } = textFormat("json", sharedSession());

const ROWS = [
  { id: 1, name: "Zoë €", tags: ["a"], at: { x: 1.5 } },
  { id: 2, name: 'say "hi"\n', tags: [], at: null },
];
const LINES = ROWS.map((row) => `${JSON.stringify(row)}\n`).join("");
const column = (...values) => values.map((value) => `{"v":${value}}\n`).join("");

test.each(
  Object.entries({
    lines: LINES,
    "an array": JSON.stringify(ROWS),
    "an indented array": JSON.stringify(ROWS, null, 2),
    "indented objects": ROWS.map((row) => JSON.stringify(row, null, "\t")).join("\n"),
    "an array on each line": ROWS.map((row) => JSON.stringify([row])).join("\n"),
    "joined files with marks": LINES.replace(/^\{/gm, "\ufeff{"),
    "UTF-16": iconv.encode(`\ufeff${LINES}`, "utf-16le"),
    "Windows-1252": iconv.encode(LINES, "windows-1252"),
    "old Mac line ends and blank lines": LINES.replaceAll("\n", "\r \r"),
    "comments and final commas": `// rows\n${JSON.stringify(ROWS)
      .replace(/[}\]]$/, ", /* end */]")
      .replace('"a"', '"a",')}`,
    "keys in another case": LINES.replace('"id":2', '"ID":2'),
    escapes: LINES.replace("ë", "\\u00eb").replace('"name"', '"n\\u0061me"'),
  }),
)("%s give the same rows", async (_, content) => {
  expect((await read(content)).rows).toEqual(ROWS);
});

describe("inference", () => {
  test.each([
    [["9223372036854775807", "null"], "BIGINT"],
    [["123456789012345678901234567890", "1"], "DECIMAL(38,0)"],
    [["1234567890.123456789012", "1.500000000000"], "DECIMAL(38,12)"],
    [["0.1", "-0.0"], "DOUBLE"],
    [['"007"', '"2024-01-02"'], "VARCHAR"],
    [["[]", "[null]"], "VARCHAR[]"],
    [['[{"a b":[1]}]'], 'STRUCT("a b" BIGINT[])[]'],
  ])("%j come back as written, as %s", async (values, type) => {
    const { types, lines } = await read(column(...values));
    expect([types.v, `${lines.join("\n")}\n`]).toEqual([type, column(...values)]);
  });

  test("values of several kinds are text, as written", async () => {
    const { rows } = await read(column("1.50", '"x"', '{ "a": [1e2, "b c"] }', "true"));
    expect(rows.map(({ v }) => v)).toEqual(["1.50", "x", '{"a":[1e2,"b c"]}', "true"]);
  });

  test("an object that fits no struct is kept as JSON", async () => {
    const ids = JSON.stringify(Object.fromEntries(Array.from({ length: 1500 }, (_, id) => [`id${id}`, id])));
    for (const value of [ids, '{"e":1,"E":2}', "{}"]) expect((await read(column(value))).rows).toEqual([{ v: value }]);
  });

  test("a key and a type that only record 100,000 has are found", async () => {
    const { lines } = await read(`${column(1).repeat(99_999)}{"v":"oops","w":1}`);
    expect([lines[0], lines.at(-1)]).toEqual(['{"v":"1","w":null}', '{"v":"oops","w":1}']);
  });

  test("large plain files are read in place, and each row knows its file", async () => {
    const { rows, wasCopied } = await read([LINES.repeat(2000), LINES.repeat(2000)], {}, { fileColumn: "from" });
    expect([wasCopied, rows[0], rows.at(-1)]).toEqual([false, { ...ROWS[0], from: 0 }, { ...ROWS[1], from: 1 }]);
  });

  test.each([
    [{ primitivesAsString: true }, "1.50", "VARCHAR"],
    [{ prefersDecimal: true }, "1.50", "DECIMAL(38,2)"],
    [{ inferTimestamp: true }, '"2024-01-02T03:04:05Z"', "TIMESTAMPTZ"],
    [{ dateFormat: "dd.MM.yyyy" }, '"03.04.2024"', "DATE"],
    [{ dropFieldIfAllNull: true }, '{"a":1,"b":null,"c":[]}', 'STRUCT("a" BIGINT)'],
  ])("with %j, %s is %s", async (options, value, type) => {
    expect((await read(column(value), options)).types.v).toBe(type);
  });
});

describe("a schema", () => {
  test.each([
    ["12345678901234567890.12", "DECIMAL(22,2)", "12345678901234567890.12"],
    ['"5"', "INTEGER", "5"],
    ["1e2", "INTEGER", "100"],
    ["1709548200", "TIMESTAMPTZ", '"2024-03-04T10:30:00.000Z"'],
    ['["2024-03-04T10:30:00+01:00"]', "TIMESTAMPTZ[]", '["2024-03-04T09:30:00.000Z"]'],
    ['{"1":"AP8=","2":null}', "MAP(INTEGER, BLOB)", '{"1":"AP8=","2":null}'],
    ['{"a": 1.50}', "JSON", '{"a":1.50}'],
    ['{"E":2,"e":1,"other":[{}]}', 'STRUCT("e" INTEGER, "f" INTEGER)', '{"e":1,"f":null}'],
    ["NaN", "DOUBLE", '"NaN"'],
  ])("reads %s as %s", async (value, v, expected) => {
    expect((await read(column(value), {}, { schema: { v } })).lines).toEqual([`{"v":${expected}}`]);
  });

  test.each([
    ["1.7", "INTEGER", /line 2: "1.7" in v is no INTEGER: it would be rounded/],
    ['[{"q":"x"}]', 'STRUCT("q" INTEGER)[]', /line 2: "x" in v\[\]\.q is no INTEGER/],
    ["5", "INTEGER[]", /is no ARRAY: it is not an array/],
    ['{"a":1,"a":2}', "MAP(VARCHAR, INTEGER)", /comes twice/],
  ])("refuses %s as %s", async (value, v, message) => {
    await expect(read(column("null", value), {}, { schema: { v } })).rejects.toThrow(message);
  });
});

test.each([
  ["DROPMALFORMED", [{ v: 1 }, { v: 3 }]],
  ["PERMISSIVE", [{ v: 1 }, { v: null }, { v: null }, { v: 3 }]],
])("mode %s goes on at the next line, and says so", async (mode, expected) => {
  const { rows, warnings } = await read('{"v":1}\n{"w":"x",\n[INFO] up\n{"v":3}', { mode });
  expect(rows).toEqual(expected);
  expect(warnings).toEqual([expect.stringMatching(/2 malformed records of a\.json.*line 2/)]);
});

test.each([
  ["a line that stops short", '{"a":1}\n{"a":2\n{"a":3}\n', /a\.json at line 2: .*a comma or }/],
  ["a file cut within a record", '{"a":1}\n{"a":"x', /line 2: .*cut off/],
  ["an array cut between records", '[\n{"a":1},', /line 2: .*cut off/],
  ["single quotes", "{'a':1}", /a key in double quotes/],
  ["a key twice", '{"a":1,"a":2}', /the key "a" twice/],
  ["half of a surrogate pair", '{"a":"\\ud83d"}', /surrogate/],
  ["an array of numbers", "[1,2]", /each item of the array is a row/],
  ["CSV", "a,b\n1,2\n", /not JSON.*format csv/],
  ["deep nesting", `{"a":${"[".repeat(100_000)}`, /limit of 64 levels/],
])("%s is refused with its place and cause", async (_, content, message) => {
  await expect(read(content)).rejects.toThrow(message);
});

test("a file may have 20,000 different keys, and more with a schema", async () => {
  const lines = (keys) => `{${Array.from({ length: keys }, (_, at) => `"k${at}":${at}`)}}`;
  expect((await read(lines(20_000), {}, { needed: ["k19999"] })).rows).toEqual([{ k19999: 19_999 }]);
  await expect(read(lines(20_001))).rejects.toThrow(/limit of 20000. Give a schema/);
  expect((await read(lines(20_001), {}, { schema: { k20000: "INTEGER" } })).rows).toEqual([{ k20000: 20_000 }]);
});
