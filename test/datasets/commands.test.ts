import { readFileSync } from "node:fs";
import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { tableFromArrays } from "apache-arrow";
import { expect, test } from "vitest";
import { copy, exists, read, registerFormat, sql, write } from "../../shared/index.ts";
import { tempFolder } from "../support/folders.ts";
import { hublake } from "../support/hublake.ts";
import { folderWith } from "../support/project.ts";

function shell(files) {
  const cwd = folderWith(files);
  return { cwd, run: (...words) => hublake(words, { cwd }) };
}

test("copy makes a table, replaces nothing unless told to, and upserts", async () => {
  const { run } = shell({ "a.txt": "1;x\n2;y\n", "b.json": '{"id":2,"v":"Y"}\n{"id":3,"v":"Z"}' });
  const first = [
    "copy",
    "a.txt",
    "t",
    "--format",
    "csv",
    "--option",
    "header=false",
    "--option",
    "sep=;",
    "--schema",
    "id INT, v STRING",
  ];
  expect(await run(...first, "--partition-by", "v")).toMatchObject({
    status: 0,
    stdout: "Copied 2 rows to t, as version 0.\n",
  });
  expect(await run(...first)).toMatchObject({ status: 1, stderr: expect.stringContaining("exists already") });
  expect(await run(...first, "--mode", "replace")).toMatchObject({ status: 2 });
  const { stdout } = await run("copy", "b.json", "t", "--keys", "id", "--json");
  expect(JSON.parse(stdout)).toEqual({ format: "delta", version: 1, rows: 2, inserted: 1, updated: 1 });
  expect((await run("read", "t", "--option", "versionAsOf=0", "--where", "id = 2", "-o", "csv")).stdout).toBe(
    "id,v\n2,y\n",
  );
});

test("null and the empty string survive CSV, read, written and read", async () => {
  const { run } = shell({ "in.csv": '\uFEFFa,b,c\n1,,""\n' });
  await run("copy", "in.csv", "out.csv");
  for (const file of ["in.csv", "out.csv"])
    expect((await run("read", file, "-o", "jsonl")).stdout).toBe('{"a":1,"b":null,"c":""}\n');
});

test("sql joins files of any format, each with its own options, and copy takes a query", async () => {
  const { run, cwd } = shell({ "a.txt": "id|v\n1|NA\n2|y\n", "b.jsonl": '{"id":1,"w":"one"}' });
  const tables = ["--table", "a=a.txt", "--table", "b=b.jsonl"];
  const options = ["--option", "a.format=csv", "--option", "a.sep=|", "--option", "a.nullValue=NA"];
  const joined = await run(
    "sql",
    "FROM a JOIN b USING (id) WHERE id = $id",
    ...tables,
    ...options,
    "--param",
    "id=1",
    "-o",
    "csv",
  );
  expect(joined.stdout).toBe("id,v,w\n1,,one\n");
  expect(await run("sql", "FROM a", ...tables, "--option", "sep=|")).toMatchObject({ status: 2 });

  await run("copy", "SELECT w, $x AS x FROM b", "out.csv", "--format", "query", ...tables, "--param", "x=it's");
  expect(readFileSync(join(cwd, "out.csv"), "utf8")).toBe("w,x\none,it's\n");
  const strict = await run("read", "SELECT chr(65)", "--format", "query", "--option", "strict=true");
  expect(strict.status).toBe(2);
});

test("a copy records its lineage, to files too", async () => {
  const { run } = shell({ "in.csv": "id\n1\n", "hublake.yaml": "lineage: { path: ./lineage }" });
  await run("copy", "in.csv", "out.parquet");
  const { stdout } = await run("read", "lineage", "--columns", "output_path,data_sources", "-o", "jsonl");
  expect(JSON.parse(stdout)).toEqual({
    output_path: expect.stringMatching(/out.parquet$/),
    data_sources: [expect.stringMatching(/in.csv$/)],
  });
});

test("the library writes files, copies them and logs what it did", async () => {
  const [file, table] = ["people.avro", "people"].map((name) => join(tempFolder(), name));
  const logged = [];
  const logger = { debug: (_message, fields) => logged.push(fields) };
  expect(await exists(file)).toBe(false);
  expect(await write(file, [{ id: 1 }, { id: 2 }], { logger })).toEqual({ rows: 2, files: 1 });
  expect(logged.at(-1)).toMatchObject({ target: file, format: "avro", mode: "append", rows: 2 });
  expect(await exists(file)).toBe(true);
  expect(await copy(file, table, { read: { limit: 1 } })).toEqual({ version: 0, rows: 1 });
  await expect(read(file, { sep: ";" }).toArray()).rejects.toThrow(/go in `options`/);
  await expect(write(table, [], { partition_by: ["id"] })).rejects.toThrow(/Did you mean "partitionBy"/);
  await expect(copy(file, table, { mode: "append" })).rejects.toThrow(/in `write`/);
});

test("a format added from code gets partitions, gzip, options and SQL", async () => {
  registerFormat({
    name: "words",
    options: ["between"],
    async *read(path, { between = " " }) {
      const text = await readFile(path, "utf8");
      if (text === "?") throw new Error("That is no word.");
      for (const word of text.split(between)) yield* tableFromArrays({ word: [word] }).batches;
    },
    async write(batches, path, { between = " " }) {
      const words = [];
      for await (const batch of batches) words.push(...batch.getChild("word"));
      await writeFile(path, words.join(between));
    },
  });
  const folder = folderWith({ "bad.words": "?" });
  const [path, options] = [join(folder, "t"), { between: "+" }];
  const rows = ["a", "bb", "cc"].map((word) => ({ word, size: word.length }));
  await write(path, rows, { format: "words", partitionBy: ["size"], options: { ...options, compression: "gzip" } });
  expect(await sql("SELECT word FROM t WHERE size = 2", { tables: { t: { path, options } } }).toArray()).toEqual([
    { word: "bb" },
    { word: "cc" },
  ]);
  await expect(read(join(folder, "bad.words")).toArray()).rejects.toThrow(/bad.words: That is no word/);
  await expect(read(path, { options: { betwen: "" } }).toArray()).rejects.toThrow(/Did you mean "between"/);
  expect(() => registerFormat({ name: "mine", extensions: [".CSV"], read: () => [] })).toThrow(/extension .csv/);
});

test("a format's plain objects may be none in one file, and null in another", async () => {
  registerFormat({ name: "notes", read: async (path) => JSON.parse(await readFile(path, "utf8")) });
  const folder = folderWith({ "k=1/a.notes": "[]", "k=2/b.notes": '[{"n":null}]', "k=3/c.notes": '[{"n":7}]' });
  expect(await read(folder).toArray()).toEqual([
    { n: null, k: 2n },
    { n: 7n, k: 3n },
  ]);
  expect(await read(join(folder, "k=1")).toArray()).toEqual([]);
});

test("lists too deep for DuckDB are refused at once, unless they are copied as they are", async () => {
  const pickle = (leaf) => `}Va\n${"]".repeat(40)}${leaf}\n${"a".repeat(40)}s.`;
  const { run } = shell({ "floats.pkl": pickle("F1.5"), "ints.pkl": pickle("I1") });
  const refused = { status: 1, stderr: expect.stringContaining("past the limit of 16") };
  const copied = (name) => run("copy", `${name}.pkl`, name, "--option", "allow_untrusted_pickle=true");
  expect(await copied("floats")).toMatchObject(refused);
  expect(await copied("ints")).toMatchObject({ status: 0 });
  expect(await run("read", "ints")).toMatchObject(refused);
  expect(await run("copy", "ints", "again")).toMatchObject(refused);
  expect(await run("copy", "ints/*.parquet", "again")).toMatchObject(refused);

  const cast = (levels) =>
    run("copy", "--format", "query", `SELECT '[]'::INT${"[]".repeat(levels)} AS a`, `q${levels}`);
  expect(await cast(16)).toMatchObject({ status: 0 });
  expect(await cast(17)).toMatchObject(refused);
});
