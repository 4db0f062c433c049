import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { DeltaTable } from "../../shared/delta/table.ts";
import { readDeletionVector, vectorLogPath, writeDeletionVectors } from "../../shared/delta/vectors/deletion-vector.ts";
import { decodeRows, encodePositions } from "../../shared/delta/vectors/roaring.ts";
import { MAX_ROWS } from "../../shared/delta/vectors/row-set.ts";
import { decodeZ85, encodeZ85 } from "../../shared/delta/vectors/z85.ts";
import { HublakeError } from "../../shared/runtime/errors.ts";
import { localLocation } from "../../shared/storage/local-store.ts";
import { tempFolder } from "../support/folders.ts";
import { testRuntime } from "../support/runtime.ts";

const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
const bytesOf = (positions) => encodePositions(positions).bytes;
const setOf = (positions) => decodeRows(bytesOf(positions), positions.length);
const newTable = () => new DeltaTable(localLocation(tempFolder()), testRuntime());

/** One bitmap with two containers: the runs 2 to 4 and 10, then the array [65537]. */
const WITH_RUNS = hex("d1d33964 0100000000000000 00000000 3b300100 01 00000300 01000000 0200 02000200 0a000000 0100");

/** Stretches on both sides of the size at which a container becomes a bitset, near and far. */
const positions = fc
  .array(
    fc.tuple(
      fc.constantFrom(0, 65_000, 2 ** 20 - 100),
      fc.constantFrom(1, 30, 4096, 4097),
      fc.integer({ min: 1, max: 9 }),
    ),
    { maxLength: 3 },
  )
  .map((stretches) =>
    stretches.flatMap(([first, length, step]) => Array.from({ length }, (_, index) => first + index * step)),
  )
  .map((values) => [...new Set(values)].sort((a, b) => a - b));

test("positions survive encoding", () => {
  const roundTrip = (values) => [...setOf(values)].join() === values.join();
  fc.assert(fc.property(positions, roundTrip), { seed: 1, numRuns: 60 });
});

test("sets of rows are joined and taken from each other", () => {
  const [short, long] = [setOf([0, 7, 8]), setOf([7, 9, 70_000])];
  for (const both of [short.union(long), long.union(short)]) {
    expect([both.size, ...both]).toEqual([5, 0, 7, 8, 9, 70_000]);
  }
  expect([...short.without(long)]).toEqual([0, 8]);
  expect([...long.without(short)]).toEqual([9, 70_000]);
});

test("a vector of more than 100 million rows is held at a bit for each", () => {
  const containers = 1528;
  const headers = Array.from({ length: containers }, (_, key) => Buffer.of(key, key >> 8, 0xff, 0xff));
  const bytes = Buffer.concat([
    hex("d1d33964 0100000000000000 00000000 3b30 f705"),
    Buffer.alloc(containers / 8, 0xff),
    ...headers,
    Buffer.alloc(containers * 4),
    Buffer.alloc(containers * 6, hex("0100 0000ffff")),
  ]);
  const { size, bits } = decodeRows(bytes, containers * 2 ** 16);
  expect([size, bits.length]).toEqual([100_139_008, 100_139_008 / 8 + 1]);
});

test.each([MAX_ROWS, 2 ** 32 + 1, 2 ** 40])("a vector that deletes row %d is refused", async (row) => {
  const table = newTable();
  const [deletionVector] = await writeDeletionVectors(table, [[1, row]]);
  await expect(readDeletionVector(table, { path: "a.parquet", deletionVector })).rejects.toThrow(
    /a.parquet reaches past the 2 billion rows.* REORG/,
  );
});

test("run containers are read", () => {
  expect([...decodeRows(WITH_RUNS, 5)]).toEqual([2, 3, 4, 10, 65537]);
});

test("the protocol's own examples are read", async () => {
  const inline = {
    storageType: "i",
    pathOrInlineDv: "wi5b=000010000siXQKl0rr91000f55c8Xg0@@D72lkbi5=-{L",
    sizeInBytes: 40,
    cardinality: 6,
  };
  expect([...(await readDeletionVector(newTable(), { path: "a", deletionVector: inline }))]).toEqual([
    3, 4, 7, 11, 18, 29,
  ]);
  expect(vectorLogPath({ storageType: "u", pathOrInlineDv: "ab^-aqEH.-t@S}K{vb[*k^" })).toBe(
    "ab/deletion_vector_d2c639aa-8816-431a-aaf6-d3fe2512ff61.bin",
  );
  expect(encodeZ85(hex("864FD26FB559F75B"))).toBe("HelloWorld");
  expect(decodeZ85("HelloWorld")).toEqual(hex("864FD26FB559F75B"));
});

test("Z85 text may end in a short group, as the Delta kernel writes it", () => {
  expect(decodeZ85("Hello##093")).toEqual(hex("864FD26F 0300"));
  expect(() => decodeZ85("##093Hello")).toThrow("not Z85");
});

test("positions out of order are not written", () => {
  expect(() => encodePositions([2, 2])).toThrow(/must ascend/);
});

test("a damaged or missing vector is an error naming its file", async () => {
  const table = newTable();
  const [, deletionVector] = await writeDeletionVectors(table, [[1], [5, 6]]);
  const [name] = readdirSync(table.location.localPath);
  const path = join(table.location.localPath, name);
  const read = (changes) =>
    readDeletionVector(table, { path: "a.parquet", deletionVector: { ...deletionVector, ...changes } });
  expect([...(await read())]).toEqual([5, 6]);
  await expect(read({ cardinality: 3 })).rejects.toThrow(/holds 2 rows where the log says 3/);

  const bytes = readFileSync(path);
  bytes[bytes.length - 6] ^= 1;
  writeFileSync(path, bytes);
  await expect(read()).rejects.toThrow(new RegExp(`${name} of .*a.parquet is damaged: its CRC is wrong`));
  writeFileSync(path, bytes.subarray(0, -1));
  await expect(read()).rejects.toThrow(/cut short/);
  rmSync(path);
  await expect(read()).rejects.toThrow(`${name} is missing`);
});

/** Anything may come of damage, except a foreign error or positions that break the decoder's promise. */
async function expectRowsOrOurError(decode, cardinality) {
  try {
    const decoded = await decode();
    return decoded === undefined || (decoded.size === cardinality && decoded.bits.at(-1) === 0);
  } catch (error) {
    if (error instanceof HublakeError) return true;
    throw error;
  }
}

test("fuzzed bitmaps end in positions or in one of our errors", async () => {
  const dense = Array.from({ length: 5000 }, (_, index) => index * 3);
  const seeds = fc.constantFrom([WITH_RUNS, 5], [bytesOf([1, 70_000, 2 ** 33]), 3], [bytesOf(dense), 5000]);
  const edits = fc.array(fc.tuple(fc.nat(70), fc.constantFrom(0, 1, 0x30, 0x3b, 0x7f, 0xff)), {
    minLength: 1,
    maxLength: 4,
  });
  const property = fc.asyncProperty(
    seeds,
    edits,
    fc.option(fc.nat(80), { freq: 2 }),
    ([seed, cardinality], changes, cut) => {
      const bytes = Buffer.from(seed.subarray(0, cut ?? seed.length));
      for (const [at, byte] of changes) bytes[at] = byte;
      return expectRowsOrOurError(() => decodeRows(bytes, cardinality), cardinality);
    },
  );
  await fc.assert(property, { seed: 2, numRuns: 3000 });
});

test("fuzzed descriptors end in positions or in one of our errors", async () => {
  const table = newTable();
  const [stored] = await writeDeletionVectors(table, [[1, 2]]);
  const number = fc.constantFrom(-1, 0, 1, 2, 5, 1.5, stored.sizeInBytes, 2 ** 31 - 1, 2 ** 53);
  const descriptors = fc.record({
    storageType: fc.constantFrom("u", "i", "p", "x"),
    pathOrInlineDv: fc.oneof(
      fc.string({ unit: "binary", maxLength: 25 }),
      fc.constantFrom(stored.pathOrInlineDv, encodeZ85(WITH_RUNS)),
    ),
    offset: fc.option(number, { nil: undefined }),
    sizeInBytes: number,
    cardinality: number,
  });
  const property = fc.asyncProperty(descriptors, (deletionVector) =>
    expectRowsOrOurError(() => readDeletionVector(table, { path: "a", deletionVector }), deletionVector.cardinality),
  );
  await fc.assert(property, { seed: 3, numRuns: 500 });
});
