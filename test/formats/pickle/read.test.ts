import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { codec } from "../../../shared/formats/pickle/codec.ts";
import { damagedCopies, fuzz, rowsIn, warnings } from "../saved-files.ts";

const ALLOWED = { allow_untrusted_pickle: true };
const bytesOf = (pickle) => Buffer.from(pickle, "latin1");
const rowsOf = (pickle, others = {}) => rowsIn({ "a.pkl": bytesOf(pickle) }, { options: ALLOWED, ...others });
const frame = (version, name) => readFileSync(join(import.meta.dirname, "frames", `pandas-${version}`, `${name}.pkl`));
/** In protocol 0, a list of the numbers from 0. */
const numbers = (count) => `(${Array.from({ length: count }, (_, n) => `I${n}\n`).join("")}l.`;

test("a pickle is read only when that is allowed", async () => {
  const refusal = { code: "CONFIGURATION", message: expect.stringContaining("allow_untrusted_pickle") };
  await expect(rowsOf(numbers(1), { options: {} })).rejects.toMatchObject(refusal);
  await expect(rowsOf(numbers(1), { options: {}, schema: "value INT" })).rejects.toMatchObject(refusal);
});

test("Python 2's text, bytes, longs and dates are read", async () => {
  const pickle =
    "(dS'a'\nS'Zo\\xc3\\xab\\n'\nsS'b'\nS'\\xff'\nsS'n'\nL5L\nsS'd'\ncdatetime\ndate\n(S'\\x07\\xe8\\x01\\x02'\ntRs.";
  expect(await rowsOf(pickle)).toEqual([{ a: "Zoë\n", b: Uint8Array.of(255), n: 5n, d: "2024-01-02" }]);
});

test("an empty list has no rows", async () => {
  expect(await rowsOf("].")).toEqual([]);
});

test("rows may have 10,000 different fields, and more with a schema", async () => {
  const dict = (fields) => `(${Array.from({ length: fields }, (_, n) => `Vk${n}\nI${n}\n`).join("")}d.`;
  expect(await rowsOf(dict(10_000), { columns: ["k9999"] })).toEqual([{ k9999: 9999n }]);
  await expect(rowsOf(dict(10_001))).rejects.toThrow(/limit of 10,000 different fields. Give a schema/);
  expect(await rowsOf(dict(10_001), { schema: "k10000 INT" })).toEqual([{ k10000: 10_000 }]);
});

test("a schema types the values, and rounds none", async () => {
  expect(await rowsOf("(I1\nF2.0\nl.", { schema: "value SMALLINT" })).toEqual([{ value: 1 }, { value: 2 }]);
  await expect(rowsOf("(I1\nF2.5\nl.", { schema: "value INT" })).rejects.toThrow(/a\.pkl at record 2: .*"2.5"/);
});

describe.each([1, 2, 3])("pandas %i", (version) => {
  const read = (name) => rowsOf(frame(version, name));

  test("a frame keeps its values and its gaps", async () => {
    const rows = await read("frame");
    expect(Object.keys(rows[0]).map((name) => [name, rows.map((row) => row[name])])).toEqual(
      Object.entries({
        id: [1n, 2n, 2n ** 53n + 1n],
        price: [1.5, null, -0.25],
        small: [1n, -2n, 3n],
        count: [7n, 8n, 9n],
        flag: [true, false, true],
        name: ["Zoë", null, ""],
        note: ["a", "b", null],
        maybe: [null, 5n, 6n],
        size: ["S", null, "L"],
        at: ["2024-01-02T03:04:05.123456", null, "1969-12-31T23:59:59.500"],
        paris: ["2024-01-02T02:04:05.123456Z", null, "1969-12-31T22:59:59.500Z"],
        took: ["00:01:30", null, "1 day 00:00:01"],
        total: ["1.10", null, "-20.00"],
        day: ["2024-02-29", null, "0001-01-01"],
        tags: [["x", "y"], [], null],
      }),
    );
  });

  test("an index becomes columns, unless it only numbers the rows", async () => {
    expect(await read("filtered")).toEqual([
      { shop: "a", year: 2024n, n: 2n },
      { shop: "b", year: 2024n, n: 3n },
    ]);
    expect((await read("grouped"))[2]).toEqual({ shop: "b", year: 2024n, n_sum: 3n, n_max: 3n });
    expect((await read("series"))[1]).toEqual({ index: "2024-01-02T00:00:00.000", level: 2.5 });
  });

  test("NumPy's arrays and scalars are read", async () => {
    expect(await read("matrix")).toEqual([
      { 0: 0n, 1: 1n, 2: 2n },
      { 0: 3n, 1: 4n, 2: 5n },
    ]);
    expect(await read("records")).toEqual([
      {
        n: 4n,
        at: expect.stringMatching(/^2024-01-02.03:04:05.123456789$/),
        v: [
          [1, 0],
          [0, 1],
        ],
        no: null,
      },
    ]);
  });
});

describe("max_records", () => {
  const readWith = async (files, max_records) => {
    const { all, logger } = warnings();
    const rows = await rowsIn(files, { options: { ...ALLOWED, max_records }, logger });
    return { values: rows.map(({ value }) => Number(value)), warned: all };
  };

  test("is 10,000 unless it is set, and cutting rows off warns", async () => {
    const { values, warned } = await readWith({ "a.pkl": numbers(10_001) });
    expect(values).toHaveLength(10_000);
    expect(warned).toEqual([expect.stringMatching(/10000 of the 10001 in .*a\.pkl/)]);
    expect((await readWith({ "a.pkl": numbers(3) }, 3)).warned).toEqual([]);
  });

  test("counts the rows of all the files", async () => {
    const { values, warned } = await readWith({ "a.pkl": numbers(2), "b.pkl": numbers(2), "c.pkl": numbers(2) }, 3);
    expect(values).toEqual([0, 1, 0]);
    expect(warned).toEqual([expect.stringMatching(/1 of the 2 in .*b\.pkl/)]);
  });

  test("is lifted by 0, with a warning", async () => {
    const { values, warned } = await readWith({ "a.pkl": numbers(10_001) }, 0);
    expect(values).toHaveLength(10_001);
    expect(warned).toEqual([expect.stringContaining("without limit")]);
  });

  test("is capped at a million", async () => {
    const { all, logger } = warnings();
    const options = { ...ALLOWED, max_records: 2_000_000 };
    expect(
      await rowsOf(`(${"N".repeat(1_000_000)}I7\nl.`, {
        options,
        logger,
        where: "value IS NOT NULL",
        schema: "value INT",
      }),
    ).toEqual([]);
    expect(all).toEqual([
      expect.stringContaining("capped at 1000000"),
      expect.stringContaining("1000000 of the 1000001"),
    ]);
  });
});

describe("bad files", () => {
  const doubling = `]q\x00${"0(h\x00h\x00lq\x00".repeat(60)}.`;

  test.each([
    ["with a class", "cshop.models\nOrder\n)R.", /needs "shop.models.Order", and Hublake runs no code/],
    ["with a function", "\x80\x04\x8c\x08builtins\x8c\x05print\x93)R.", /needs "builtins.print"/],
    ["with an old-style instance", "(ishop\nOrder\n.", /needs "shop.Order"/],
    ["with a function of a known library", "cpandas\nread_pickle\n)R.", /needs "pandas.read_pickle"/],
    ["that looks into a known class", "cbuiltins\ngetattr\n(cdecimal\nDecimal\nVsqrt\ntR.", /needs "getattr of/],
    ["with a persistent id", "Pkey\n.", /persistent ids/],
    ["of a later protocol", "\x80\x06N.", /protocol 6/],
    ["cut off", numbers(5).slice(0, -4), /byte \d+: the file is cut short/],
    ["of CSV", "a,b\n1,2\n", /not a pickle/],
    ["of CSV that starts like a class", "city,n\nOslo,2\n", /not a pickle/],
    ["that claims a vast string", "\x8d\xff\xff\xff\xff\xff\xff\xff\x7f", /cut short/],
    ["that contains itself", "]q\x00h\x00a.", /contains itself/],
    ["that doubles at each step", doubling, /limit of 2,000,000 values/],
    ["with keys that differ in case", "(Va\nI1\nVA\nI2\nd.", /record 1: two fields are called A/],
  ])("a file %s is named, with the cause", async (_, pickle, cause) => {
    const error = await rowsOf(pickle).catch((error) => error);
    expect(error.message).toMatch(/^Cannot read .*a\.pkl/);
    expect(error.message).toMatch(cause);
  });

  test.each([
    [1, "grouped"],
    [2, "records"],
    [3, "frame"],
  ])("damage to pandas %i's %s ends in rows or in an error of ours", async (version, name) => {
    const copies = damagedCopies(frame(version, name), Number(process.env.FUZZ_RUNS ?? 300), version);
    const outcomes = await fuzz(codec.reader, ALLOWED, copies);
    expect(Math.min(outcomes.read, outcomes.refused)).toBeGreaterThan(3);
  });
});
