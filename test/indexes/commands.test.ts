import { existsSync, rmSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { read } from "../../shared/library/data.ts";
import { indexAdd, indexFiles, indexJoin, indexRemove, indexStats } from "../../shared/library/indexes.ts";
import { lakeWith, writeScattered } from "./lake.ts";

const lines = ({ stdout }) =>
  stdout
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));

test("run, files, join and stats work from the command line", async () => {
  const lake = await lakeWith({ columns: { code: "values" }, options: { multiLine: true } });
  lake.text("data/a.json", '[\n {"code": "007", "n": 1},\n {"code": "a,b=\\"c\\"", "n": 2}\n]');
  lake.text("data/b.json", '[\n {"code": "7", "n": 3}\n]');
  lake.text("data/c.json", "[{");
  lake.text("wanted.csv", "code\n7\n8\n");
  const run = await lake.cli("run");
  expect([run.status, run.stdout, run.stderr]).toEqual([
    1,
    expect.stringContaining("ix: indexed 2 files"),
    expect.stringContaining("c.json"),
  ]);
  rmSync(lake.at("data/c.json"));

  const files = await lake.cli("index", "files", "ix", "--match", 'code=a,b="c"', "--match", "code=x", "-o", "jsonl");
  expect([lines(files), files.stderr]).toMatchObject([
    [{ path: lake.at("data/a.json") }],
    expect.stringContaining("1 of 2 files"),
  ]);
  expect(await lake.cli("index", "files", "ix", "--match", "code=x", "-o", "json")).toMatchObject({
    status: 0,
    stdout: "[]\n",
  });
  const join = await lake.cli("index", "join", "ix", "wanted.csv", "--on", "code", "--how", "left", "-o", "jsonl");
  expect([lines(join), join.stderr]).toEqual([
    [
      { code: "7", n: 3 },
      { code: "8", n: null },
    ],
    expect.stringContaining("1 of 2 files"),
  ]);
  expect((await lake.cli("index", "stats", "ix")).stdout).toMatch(
    /2 of 2 files indexed.*\n.*\ncode +values +2 +1 +2 +2 +2/,
  );
  expect(await lake.cli("index", "files", "xi")).toMatchObject({ status: 2, stderr: expect.stringContaining("ix") });
  expect(await lake.cli("index", "files", "ix", "--match", "n=1")).toMatchObject({ status: 2 });
  expect(await lake.cli("maintain", "ix")).toMatchObject({ status: 0 });
});

test("files are added and removed one by one, from code", async () => {
  const lake = await lakeWith({ from: undefined, columns: { id: "values" } });
  const options = { config: lake.at("hublake.yaml") };
  await writeScattered(lake, 3);
  lake.text("other.csv", "id\n1\n");
  expect(await lake.cli("run")).toMatchObject({ status: 0 });
  expect(await indexFiles("ix", { id: 1 }, options)).toEqual({ files: [], filesTotal: 0 });
  expect(await indexAdd("ix", ["data/f0.parquet", "data/f[12].parquet"], options)).toMatchObject({ indexed: 3 });
  expect(await indexAdd("ix", ["./data/f0.parquet"], options)).toMatchObject({ changed: false });
  await expect(indexAdd("ix", ["data/none.parquet"], options)).rejects.toThrow("none.parquet");
  await expect(indexAdd("ix", ["other.csv"], options)).rejects.toThrow("is over parquet files");
  const joined = indexJoin("ix", read("other.csv", options), { ...options, on: ["id"] });
  expect(await joined.toArray()).toEqual([{ id: 1n, name: "name 1" }]);

  rmSync(lake.at("data/f2.parquet"));
  expect(await indexRemove("ix", ["data/f1.parquet", "data/f2.parquet"], options)).toMatchObject({ removed: 2 });
  await expect(indexRemove("ix", ["data/f1.parquet"], options)).rejects.toThrow("not among the files");
  expect([await joined.toArray(), existsSync(lake.at("data/f1.parquet"))]).toEqual([[], true]);
  await lake.cli("maintain");
  await lake.refresh({ fullRefresh: true });
  expect(await indexStats("ix", options)).toMatchObject({ filesTotal: 1, filesIndexed: 1 });
});

test.each([
  [{ id: "value" }, 'Did you mean "values"'],
  [{}, "Name a column"],
  [{ id: { feld: "x" } }, "feld: Unknown key"],
  [{ id: { field: "x" } }, "needs `explode`"],
  [{ id: { kind: "range", latest_by: "at" } }, "must be values"],
  [{ id: { fpr: 1 } }, "between 0 and 1"],
  [{ id: "values", ID: "range" }, "one kind"],
  [{ x: { expression: "substring(name," } }, "not valid SQL"],
  [{ x: { expression: "substrng(name, 1)" } }, "substrng"],
  [{ x: { expression: "lower(substrng(name, 1))" } }, "substrng"],
  [{ x: { expression: "trim(name COLLATE nocase)" } }, "byte for byte"],
  [{ x: { expression: "sum(id)" } }, "one row"],
  [{ x: { expression: "id + random()" } }, "can change"],
  [{ x: { expression: "current_date - day" } }, "can change"],
  [{ x: { expression: "(FROM read_csv('secret'))" } }, "outside its inputs"],
])("the columns %j fail validation", async (columns, message) => {
  const lake = await lakeWith({ columns: { id: "values" } });
  writeFileSync(lake.at("hublake.yaml"), JSON.stringify({ indexes: { ix: { path: "ix", from: "data", columns } } }));
  expect(await lake.cli("validate")).toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
});

test.each([
  [{ nmae: "values" }, 'Did you mean "name"'],
  [{ tags: "values" }, "with `explode`"],
  [{ x: { explode: "name" } }, "not an array"],
  [{ x: { expression: "upper(nmae)" } }, "nmae"],
])("the columns %j do not fit the files", async (columns, message) => {
  const lake = await lakeWith({ columns });
  await lake.write("data/a.parquet", "SELECT 'a' AS name, ['x'] AS tags");
  await expect(lake.refresh()).rejects.toThrow(message);
});

test("adding a file looks at no other, and a look-up sees which of many added files have changed", async () => {
  const lake = await lakeWith({ from: undefined, columns: { id: "values" } });
  const options = { config: lake.at("hublake.yaml") };
  for (let id = 0; id < 60; id++) lake.text(`data/${id}.json`, `{"id": ${id}}`);
  await indexAdd("ix", ["data"], options);
  lake.text("data/5.json", '{"id": 70}');
  rmSync(lake.at("data/6.json"));
  lake.text("data/new.json", '{"id": 70}');
  expect(await lake.files({ id: [6, 70] })).toEqual(["5.json"]);
  expect(await indexAdd("ix", ["data/new.json"], options)).toMatchObject({ indexed: 1, removed: 0 });
  expect(await lake.refresh()).toMatchObject({ indexed: 1, removed: 1 });
});
