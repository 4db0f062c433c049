import { readFileSync } from "node:fs";
import { deflateRawSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { frameAt } from "../../../shared/formats/avro/container.ts";
import { cutAtBlocks } from "../../../shared/formats/avro/read/cut.ts";
import { reader } from "../../../shared/formats/avro/read/reader.ts";
import { sql } from "../../../shared/index.ts";
import { avroBlock } from "../../support/capture-files.ts";
import { sharedData } from "../../support/data.ts";
import { needs } from "../../support/needs.ts";
import { damagedCopies, fuzz, rowsIn, saved } from "../saved-files.ts";
import { container, encoded, header, record, SYNC, sized } from "./files.ts";

const wide = record(Object.fromEntries(Array.from({ length: 1024 }, (_, at) => [`f${at}`, "long"])), "wide");
const rowsOf = (bytes, options) => rowsIn({ "a.avro": bytes }, options);
const valuesOf = async (type, ...values) =>
  (
    await rowsOf(
      container(
        record({ v: type }),
        values.map((value) => [value]),
      ),
    )
  ).map(({ v }) => v);
const hex = (text) => Buffer.from(text, "hex");
const decimal = (precision, scale) => ({ type: "bytes", logicalType: "decimal", precision, scale });

describe("types", () => {
  test("longs keep every digit", async () => {
    const longs = [0n, -1n, 2n ** 27n, 2n ** 31n, -(2n ** 34n), 2n ** 53n + 1n, 2n ** 63n - 1n, -(2n ** 63n)];
    expect(await valuesOf("long", ...longs)).toEqual(longs);
  });

  test.each([
    [decimal(4, 2), sized(hex("fb2e")), "-12.34"],
    [decimal(9, 0), sized(hex("")), "0"],
    [decimal(18, 1), sized(hex("0de0b6b3a763ffff")), "99999999999999999.9"],
    [decimal(38, 0), sized(hex("ffffffffffffffffffffff")), "-1"],
    [decimal(38, 2), sized(hex("ff0000000000000000")), "-184467440737095516.16"],
    [decimal(50, 3), sized(hex("85")), "-0.123"],
    [decimal(2, 5), sized(hex("01")), Uint8Array.of(1)],
    [{ type: "bytes", logicalType: "big-decimal" }, sized(encoded([sized(hex("04d2")), 2])), "12.34"],
    [{ type: "int", logicalType: "date" }, -1, "1969-12-31"],
    [{ type: "int", logicalType: "time-millis" }, 3_723_004, "01:02:03.004"],
    [{ type: "long", logicalType: "timestamp-millis" }, -1, "1969-12-31T23:59:59.999Z"],
    [{ type: "long", logicalType: "timestamp-millis" }, 253_402_300_799_999, "9999-12-31T23:59:59.999Z"],
    [{ type: "long", logicalType: "local-timestamp-micros" }, 1, "1970-01-01T00:00:00.000001"],
    [{ type: "long", logicalType: "not-yet-invented" }, 5, 5n],
    [{ type: "string", logicalType: "date" }, "soon", "soon"],
    [
      { type: "fixed", name: "u", size: 16, logicalType: "uuid" },
      Buffer.alloc(16, 0xab),
      "abababab-abab-abab-abab-abababababab",
    ],
    [["null", "int", "long"], [1, 5], 5n],
    [["double", "float"], [1, hex("0000c03f")], 1.5],
    [["string", "null", "long"], [2, 5], { member0: null, member1: 5n }],
    [["null"], [0], null],
    [record({}, "empty"), [], "{}"],
    [{ type: "array", items: "int" }, [-2, 2, 1, 2, 1, 3, 0], [1, 2, 3]],
  ])("%j", async (type, stored, value) => {
    expect(await valuesOf(type, stored)).toEqual([value]);
  });

  test("the members of a union can be named by their types", async () => {
    const bytes = container(record({ v: ["string", record({ n: "int" }, "Point")] }), [[1, 4]]);
    const options = { enableStableIdentifiersForUnionType: true };
    expect(await rowsOf(bytes, { options })).toEqual([{ v: { member_string: null, member_Point: { n: 4 } } }]);
  });

  test("a record within itself is JSON", async () => {
    const bytes = container(record({ n: "long", next: ["null", "r"] }), [[1, 1, 2n ** 60n, 1, 3, 0]]);
    expect(await rowsOf(bytes)).toEqual([{ n: 1n, next: `{"n":${2n ** 60n},"next":{"n":3,"next":null}}` }]);
  });

  test("values that are not records make one column", async () => {
    expect(await rowsOf(container('"string"', ["a", "b"]))).toEqual([{ value: "a" }, { value: "b" }]);
  });

  test("names and defaults that only strict libraries refuse are read", async () => {
    const schema = '{"type":"record","name":"a-b","fields":[{"name":"x \\"y","type":"int","default":NaN}]}';
    expect(await rowsOf(container(schema, [1]))).toEqual([{ 'x "y': 1 }]);
  });
});

describe("many rows and files", () => {
  const schema = record({ id: "long", tags: { type: "map", values: ["null", "string"] }, note: ["null", "string"] });
  const rows = Array.from({ length: 5000 }, (_, id) => [
    id,
    id % 3 ? [1, "k", 1, `v${id}`, 0] : 0,
    id % 7 ? [1, `n${id}`] : 0,
  ]);
  const bytes = container(schema, rows.slice(0, 3000), [], rows.slice(3000, 3001), rows.slice(3001));
  const expected = rows.map((_, id) => ({
    id: BigInt(id),
    tags: new Map(id % 3 ? [["k", `v${id}`]] : []),
    note: id % 7 ? `n${id}` : null,
  }));

  test("rows keep their order across blocks and batches, whichever columns are read", async () => {
    expect(await rowsOf(bytes)).toEqual(expected);
    expect(await rowsOf(bytes, { columns: ["note"] })).toEqual(expected.map(({ note }) => ({ note })));
    const tables = { t: saved({ "a.avro": bytes }) };
    expect(await sql("SELECT count(*) AS n FROM t a JOIN t b USING (id)", { tables }).toArray()).toEqual([
      { n: 5000n },
    ]);
  });

  test("a large file is cut between blocks", async () => {
    const file = { name: "a", size: bytes.length, read: async ({ start, end }) => bytes.subarray(start, end) };
    const parts = {};
    for await (const ranges of cutAtBlocks(file, 10)) {
      parts[`${Object.keys(parts).length}.avro`] = Buffer.concat(await Promise.all(ranges.map(file.read)));
    }
    expect(Object.keys(parts)).toHaveLength(3);
    expect(await rowsIn(parts)).toEqual(expected);
  });

  test("schemas that differ are matched by name, and widened", async () => {
    const files = {
      "1.avro": container(record({ id: "int", at: record({ x: "int" }, "p"), later: "null" }), [[1, 10]]),
      "2.avro": container(record({ at: record({ y: "string", x: "long" }, "p"), ID: "long", later: "string" }), [
        ["y", 20, 2, "z"],
      ]),
    };
    expect(await rowsIn(files)).toEqual([
      { id: 1n, at: { x: 10n, y: null }, later: null },
      { id: 2n, at: { x: 20n, y: "y" }, later: "z" },
    ]);
  });

  test("types that clash name both files, and a schema settles them with nothing rounded", async () => {
    const files = {
      "1.avro": container(record({ v: "long" }), [2n ** 53n + 1n]),
      "2.avro": container(record({ v: "double" }), [hex("000000000000f83f")]),
    };
    await expect(rowsIn(files)).rejects.toThrow(/BIGINT in .*1.avro but DOUBLE in .*2.avro/);
    expect(await rowsIn(files, { schema: "v DECIMAL(20,1)" })).toEqual([{ v: "9007199254740993.0" }, { v: "1.5" }]);
  });
});

describe("bad files", () => {
  const schema = record({ s: "string" });
  const sound = container(schema, ["one"], ["two"]);
  const block = (type, records, data, codec) => Buffer.concat([header(type, codec), avroBlock(records, data, SYNC)]);
  const doubling = (depth) =>
    depth === 0 ? record({ n: "int" }, "t0") : record({ a: doubling(depth - 1), b: `t${depth - 1}` }, `t${depth}`);

  test.each([
    ["cut off", sound.subarray(0, -3), /cut short, inside the block at byte \d+/],
    ["cut off in its header", sound.subarray(0, 30), /cut short, inside its Avro header/],
    [
      "with a wrong marker",
      Buffer.concat([sound.subarray(0, -1), Buffer.of(0)]),
      /byte \d+ ends in a wrong sync marker/,
    ],
    ["with more records than bytes", block(schema, 2, sized("a")), /block at byte \d+: .*past the end/],
    ["with more bytes than records", block(schema, 1, encoded(["a", "b"])), /bytes after its last record/],
    ["with broken text", container(schema, [sized(hex("ff"))]), /block at byte \d+: .*UTF-8/],
    ["with an unknown type", container(record({ s: "strng" })), /its header: .*"strng" is not defined/],
    ["with an unknown codec", block(schema, 1, sized("a"), "lzo"), /codec is "lzo".*zstandard, bzip2, xz/],
    ...["zstandard", "bzip2", "xz"].map((codec) => [
      `with bad ${codec}`,
      block(schema, 1, sized("not this"), codec),
      /block is damaged/,
    ]),
    [
      "that inflates without end",
      block(schema, 1, deflateRawSync(Buffer.alloc(2 ** 26 + 1)), "deflate"),
      /limit of 64 MiB/,
    ],
    [
      "whose null records would fill gigabytes",
      container({ type: "array", items: ["null", wide] }, [[2 ** 16, Buffer.alloc(2 ** 16), 0]]),
      /limit of 67,108,864 values. Read only/,
    ],
    ["with endless nulls", container({ type: "array", items: "null" }, [[2 ** 40, 0]]), /past the end/],
    ["with endless empty records", block('"null"', 2 ** 40, Buffer.of()), /past the end/],
    ["with a record that never ends", container(record({ next: "r" }), [[]]), /nested deeper than the limit/],
    ["whose schema doubles at each step", container(doubling(40)), /limit of 50000 fields/],
    ["with too many digits", container(decimal(2, 0), [sized(hex("64"))]), /more digits than its DECIMAL\(2,0\)/],
  ])("a file %s is named, with the place and the cause", async (_, bytes, cause) => {
    const error = await rowsOf(bytes).catch((error) => error);
    expect(error.message).toMatch(/^Cannot read .*a\.avro/);
    expect(error.message).toMatch(cause);
  });

  test("damage ends in rows or in an error of ours", async () => {
    const everything = record({
      a: ["null", "string", "long"],
      b: {
        type: "array",
        items: record({ e: { type: "enum", name: "e", symbols: ["x", "y"] }, d: decimal(20, 2) }, "i"),
      },
      c: { type: "map", values: { type: "long", logicalType: "timestamp-micros" } },
      t: { type: "int", logicalType: "time-millis" },
      next: ["null", "r"],
    });
    const row = (next) => [1, "héllo", 2, 0, sized(hex("1234")), 1, sized(hex("ff")), 0, 1, "k", 1e15, 0, 5000, next];
    const bytes = container(everything, Array(12).fill(row([1, row(0)])), [row(0)]);
    const outcomes = await fuzz(reader, {}, damagedCopies(bytes, Number(process.env.FUZZ_RUNS ?? 300)));
    expect(Math.min(outcomes.read, outcomes.refused)).toBeGreaterThan(10);
    const resolved = await fuzz(reader, { avroSchema: JSON.stringify(everything) }, damagedCopies(bytes, 100, 2));
    expect(Math.min(resolved.read, resolved.refused)).toBeGreaterThan(3);
  });
});

describe("compressed blocks", () => {
  needs("data");

  test.for(["alltypes_plain.bzip2", "alltypes_plain.xz", "weather-zstd"])(
    "of %s, once damaged, give an error of ours",
    async (name) => {
      const bytes = readFileSync(sharedData("avro", `${name}.avro`));
      const sync = bytes.subarray(-16);
      const start = bytes.indexOf(sync) + 16;
      const { records, dataStart, dataEnd } = frameAt(bytes, start, 0);
      const copies = [...damagedCopies(bytes.subarray(dataStart, dataEnd), 60)].map((data) =>
        Buffer.concat([bytes.subarray(0, start), avroBlock(records, data, sync)]),
      );
      const outcomes = await fuzz(reader, {}, [...copies, bytes]);
      expect(outcomes.refused).toBeGreaterThan(30);
      expect(outcomes.read).toBeGreaterThan(0);
    },
  );
});
