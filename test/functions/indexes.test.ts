import { mkdirSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { expect, test } from "vitest";
import { tempFolder } from "../support/folders.ts";
import { deploy } from "./deploy.ts";

test("a Capture file's rows reach the silver table's exploded index", async () => {
  const app = await deploy({
    tables: {
      raw: { from: "hub" },
      orders: { from: "raw", schema: "id BIGINT, items ARRAY<STRUCT<sku: STRING>>", keys: ["id"] },
    },
    more: {
      indexes: {
        by_sku: { from: "orders", path: "lake:by_sku", columns: { sku: { explode: "items", field: "sku" } } },
      },
    },
  });
  for (const [minute, sku] of [
    [0, "a"],
    [5, "b"],
  ]) {
    await app.announce(
      await app.upload([JSON.stringify({ id: minute, items: [{ sku }, { sku: "both" }] })], { minute }),
    );
    await app.settle();
  }
  const found = async (sku) => (await app.http("POST", "/api/indexes/by_sku/files", { body: { match: { sku } } })).body;
  expect([await found("a"), await found("both"), await found("none")]).toMatchObject([
    { files: [{}], filesTotal: 2 },
    { files: [{}, {}] },
    { files: [] },
  ]);
  expect((await app.run("maintain")).tables.by_sku).toMatchObject({
    status: "completed",
    counts: { filesCompacted: 4 },
  });
  expect(app.errors()).toEqual([]);
});

test("many files are read in shares and committed once, and the route matches values exactly", async () => {
  const data = join(tempFolder(), "data");
  mkdirSync(data);
  const id = (file) => 9_000_000_000_000_000_000n + BigInt(file);
  for (let file = 0; file < 210; file++)
    writeFileSync(join(data, `${file}.json`), `{"id": ${id(file)}, "name": "it's \\"${file}\\", ok"}`);
  writeFileSync(join(data, "bad.json"), '{"id": "seven"}');
  const columns = { id: "values", name: "values" };
  const app = await deploy({
    more: { indexes: { ids: { from: data, path: "lake:ids", schema: "id BIGINT, name STRING", columns } } },
  });
  const { tables } = await app.run("refresh", { names: ["ids"] });
  expect(tables.ids).toMatchObject({ counts: { indexed: 210, failed: 1 }, failed: [{ path: join(data, "bad.json") }] });
  expect(["index_files", "commit_index"].map((name) => app.calls(name).length)).toEqual([2, 1]);

  const ask = (body, name = "ids") => app.http("POST", `/api/indexes/${name}/files`, { body });
  const names = async (body) => (await ask(body)).body.files.map(({ path }) => basename(path));
  expect(await names(`{"match": {"id": [${id(7)}, "${id(201)}"]}}`)).toEqual(["201.json", "7.json", "bad.json"]);
  expect(await names({ match: { name: `it's "9", ok` } })).toEqual(["9.json", "bad.json"]);
  const most = JSON.stringify({ match: { name: Array(10_000).fill(`it's "9", ok`) } }).padEnd(2 ** 20);
  expect(await names(most)).toEqual(["9.json", "bad.json"]);
  const refusals = [
    [`${most} `, 413, "at most 1048576 bytes. Send the values in parts."],
    [{ match: { id: 1 } }, 404, 'Did you mean "ids"', "idz"],
    ["{", 400, "not JSON"],
    [{ id: 1 }, 400, "match"],
    [{ match: { id: { a: 1 } } }, 400, "match.id"],
    [{ match: { sku: 1 } }, 422, "It covers: id, name."],
    [{ match: { id: "x" } }, 422, "BIGINT"],
    [{ match: { name: 9 } }, 422, "as text"],
    [{ match: { id: Array(10_001).fill({}) } }, 413, "at most 10000 values"],
  ];
  for (const [body, status, detail, name] of refusals) {
    expect(await ask(body, name)).toMatchObject({ status, body: { detail: expect.stringContaining(detail) } });
  }
});
