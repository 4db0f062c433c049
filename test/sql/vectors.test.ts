import { describe, expect, test } from "vitest";
import { DataValidationError, ReadOperationError } from "../../shared/runtime/errors.ts";
import { withSession } from "../../shared/sql/session.ts";
import { scanVectors } from "../../shared/sql/vectors/scan.ts";
import { takeVectors } from "../../shared/sql/vectors/take.ts";

const text = (values, more = {}) => {
  const parts = values.map((value) => Buffer.from(value));
  let end = 0;
  const offsets = Int32Array.from([0, ...parts.map((part) => (end += part.length))]);
  return { kind: "bytes", offsets, bytes: Buffer.concat(parts), ...more };
};
const ints = (...values) => ({ kind: "fixed", values: Int32Array.from(values) });

/** The values of one column, made of one batch. */
const valuesOf = (sqlType, rows, vector, select = "v", options = {}) =>
  withSession(async (session) => {
    const scan = await scanVectors(session, {
      columns: [{ name: "v", sqlType }],
      *batches() {
        yield { rows, vectors: [vector] };
      },
    });
    const found = await session.rows(`SELECT ${select} AS v FROM ${scan.relation}`).catch((error) => {
      throw scan.explain(error);
    });
    return found.map(({ v }) => v);
  }, options);

test("a list that DuckDB has no room for is an error that says so", async () => {
  const list = { kind: "list", offsets: Int32Array.of(0, 2 ** 24), items: { kind: "null" } };
  await expect(valuesOf("BIGINT[]", 1, list, "v", { memoryBytes: 2 ** 25 })).rejects.toMatchObject({
    code: "SQL",
    message: expect.stringMatching(/^Out of Memory error: failed to allocate .* fewer rows or columns/),
  });
});

function endless(log) {
  return {
    columns: ["a", "b"].map((name) => ({ name, sqlType: "INTEGER" })),
    *batches(wanted) {
      log.push(wanted);
      try {
        for (;;) yield { rows: 2048, vectors: wanted.map(() => ({ kind: "fixed", values: new Int32Array(2048) })) };
      } finally {
        log.push("closed");
      }
    },
  };
}

describe("vectors", () => {
  test("every layout comes out of DuckDB and goes back in unchanged", () =>
    withSession(async (session) => {
      const maybe = (sql, every) => `CASE WHEN i % ${every} > 0 THEN ${sql} END`;
      const columns = [
        "i",
        maybe("i % 2 = 0", 3),
        maybe("(i % 99)::DECIMAL(4,1)", 5),
        "(i * -1234567890123)::DECIMAL(38,9)",
        "TIMESTAMPTZ '2024-01-02 03:04:05.123456Z' + to_microseconds(i)",
        maybe("repeat('é', i % 11) || repeat('x', i % 70)", 7),
        "encode(repeat('b', i % 20)) || '\\xFF'::BLOB",
        maybe(`[${maybe("repeat('long ', i % 6)", 4)}, 'b', i::VARCHAR][1 + i % 3:]`, 9),
        maybe(`{n: ${maybe("i", 2)}, deep: ${maybe("{list: range(i % 5)}", 3)}}`, 11),
        maybe("MAP {'k' || i: [{x: i}], 'other': NULL}", 6),
        "[[1, 2], NULL, []]",
      ];
      await session.run(
        `CREATE TABLE t AS SELECT ${columns.map((sql, at) => `${sql} AS c${at}`)} FROM range(5000) r(i)`,
      );
      const relation = "(SELECT * FROM t WHERE c0 % 13 > 0)";
      const batches = await Array.fromAsync(takeVectors(session, relation));
      const scan = await scanVectors(session, {
        columns: (await session.columns("t")).map(({ name, type }) => ({ name, sqlType: String(type) })),
        *batches(wanted) {
          for (const { rows, vectors } of batches) yield { rows, vectors: wanted.map((at) => vectors[at]) };
        },
      });
      const asText = (from) => session.rows(`SELECT COLUMNS(*)::VARCHAR FROM ${from}`);
      expect(await asText(scan.relation)).toEqual(await asText(relation));
      // Equality looks at a string's prefix and padding, which printing does not.
      expect(await session.rows(`FROM ${scan.relation} EXCEPT ALL FROM ${relation}`)).toEqual([]);
    }));

  test("a large batch is cut into chunks", async () => {
    const values = Array.from({ length: 5000 }, (_, row) => `row number ${row}`);
    const offsets = Int32Array.from({ length: 5001 }, (_, row) => row);
    const lists = await valuesOf("VARCHAR[]", 5000, { kind: "list", offsets, items: text(values) });
    expect(lists).toEqual(values.map((value) => [value]));
  });

  test.each([10, 1000])("a dictionary with an entry of %i bytes", async (size) => {
    const [indices, present] = [Int32Array.of(1, 99, 0, 1), Uint8Array.of(1, 0, 1, 1)];
    const long = "x".repeat(size);
    expect(await valuesOf("VARCHAR", 4, text([long, "b"], { indices, present }))).toEqual(["b", null, long, "b"]);
  });

  test("the fields of a null struct are null, and any type can be all nulls", async () => {
    const struct = { kind: "struct", present: Uint8Array.of(1, 0), fields: [ints(1, 2)] };
    expect(await valuesOf("STRUCT(a INT)", 2, struct, "v.a")).toEqual([1, null]);
    expect(await valuesOf("STRUCT(a VARCHAR[], b INT)", 2, { kind: "null" }, "v.a")).toEqual([null, null]);
  });

  test("what DuckDB must not be given is refused", async () => {
    await expect(valuesOf("VARCHAR", 1, text([[0xff]]))).rejects.toThrow(DataValidationError);
    await expect(valuesOf("VARCHAR", 2, text([[0xc3], [0xa9]]))).rejects.toThrow("not valid UTF-8");
    await expect(valuesOf("VARCHAR", 1, text(["a"], { indices: Int32Array.of(1) }))).rejects.toThrow(RangeError);
    await expect(valuesOf("INTEGER", 2, ints(1))).rejects.toThrow(RangeError);
    const items = { kind: "struct", fields: [{ kind: "null" }, ints(1)] };
    const map = { kind: "list", offsets: Int32Array.of(0, 1), items };
    await expect(valuesOf("MAP(INT, INT)", 1, map)).rejects.toThrow("null key");
  });

  test("a decoder's own error is kept, and no other is taken for it", () =>
    withSession(async (session) => {
      const failure = new ReadOperationError("It is cut off.");
      const scan = await scanVectors(session, {
        columns: [{ name: "v", sqlType: "INTEGER" }],
        *batches() {
          yield { rows: 1, vectors: [ints(1)] };
          throw failure;
        },
      });
      expect(await Array.fromAsync(session.stream(`FROM ${scan.relation}`)).catch(scan.explain)).toBe(failure);
      expect(await session.run("SELECT nothing").catch(scan.explain)).not.toBe(failure);
    }));

  test("only the columns in use are decoded, and a scan that is left unfinished is closed", async () => {
    const log = [];
    await withSession(async (session) => {
      const scan = await scanVectors(session, endless(log));
      expect(await session.rows(`SELECT b FROM ${scan.relation} LIMIT 1`)).toEqual([{ b: 0 }]);
      scan.close();
    });
    expect(log).toEqual([[1], "closed"]);
  });

  test("a session can end while a stream is still scanning", async () => {
    for (let round = 0; round < 20; round++) {
      const first = await withSession(async (session) => {
        const scan = await scanVectors(session, endless([]));
        for await (const { rows } of takeVectors(session, scan.relation)) return rows;
      });
      expect(first).toBe(2048);
    }
  });
});
