// A join that reads only the lines with its keys must give what reading the whole files gives.
import { expect, test } from "vitest";
import { excerptsOf } from "../../shared/indexes/excerpts.ts";
import { openIndex } from "../../shared/indexes/file-index.ts";
import { linesWithKeys } from "../../shared/indexes/key-lines.ts";
import { LookUp } from "../../shared/indexes/look-up.ts";
import { read } from "../../shared/library/data.ts";
import { localLocation } from "../../shared/storage/local-store.ts";
import { lakeWith, refusal, session } from "./lake.ts";

const ROWS = 1500;
const PADDING = "x".repeat(90);
const SCHEMA = "id BIGINT, total DECIMAL(22,2), note STRING";
const COLUMNS = ["id", "total", "note"].map((name) => ({ name, sqlType: name === "id" ? "BIGINT" : "VARCHAR" }));
const BODIES = {
  csv: `id,total,note\n${`1,1.00,${PADDING}\n`.repeat(ROWS)}`,
  json: `{"id": 1, "total": 1, "note": "${PADDING}"}\n`.repeat(ROWS),
};

async function lakeEndingIn(format, lines) {
  const lake = await lakeWith({ schema: SCHEMA, columns: { id: "values" } });
  const path = `data/day=7/a.${format}`;
  lake.text(path, `${BODIES[format]}${lines.join("\n")}\n`);
  await lake.refresh();
  const files = [{ localPath: lake.at(path), size: BODIES[format].length }];
  return {
    lake,
    excerpts: await excerptsOf(session(), { format, files, columns: COLUMNS, needed: ["id"] }, "(SELECT 2)"),
  };
}

test.each([
  ["csv", true, ['2,12345678901234567890.12,"a, é;b;c;d"', "2,,", "3,1,other", '"2",-1e2,NULL']],
  ["csv", false, ['2,1,""', '2,1,"a ""b""\nc"', "2,1, a"]],
  ["csv", false, ["02,1,a"]],
  ["json", true, ['{"id":2,"TOTAL":12345678901234567890.12,"note":{"a": 1.50}}', '{"note": "\\n", "id": 2}']],
  ["json", false, ['{"ID": 2}', '{"id": "2"}', '{"id": 2.0}']],
])("%s, in excerpts: %s, with %j", async (format, isExcerpted, lines) => {
  const { lake, excerpts } = await lakeEndingIn(format, lines);
  expect(excerpts?.size).toBe(isExcerpted ? 1 : undefined);
  lake.text(`data/day=8/unseen.${format}`, format === "csv" ? "id,total,note\n2,3,new\n" : '{"id": 2}');
  const whole = await read(lake.at("data"), { schema: SCHEMA, where: "id = 2" }).toArray();
  const { rows } = await lake.join([{ id: 2 }], { on: ["id"] });
  expect(rows).toHaveLength(lines.filter((line) => !line.startsWith("3")).length + 1);
  expect(rows).toEqual(expect.arrayContaining(whole));
});

test.each([
  ["csv", "2,lots,a", ROWS + 2],
  ["json", '{"id": 2, "total": "lots"}', ROWS + 1],
])("a bad value in %s is named by its own file and line", async (format, bad, line) => {
  const { lake, excerpts } = await lakeEndingIn(format, [bad]);
  expect(excerpts.size).toBe(1);
  expect(await refusal(lake.join([{ id: 2 }], { on: ["id"] }))).toContain(`a.${format} at line ${line}`);
});

async function keysSpelled(lake, name, values) {
  const lookUp = await LookUp.open(session(), await openIndex(session(), lake.index, await lake.index.tableToRead()));
  return [...(await lookUp.find(await lookUp.column(name), values, lookUp.files)).keys.values()];
}

test.each([
  ["csv", ["1000,1,a", "21000,1,b", "3,1,1000", "1000,2,c"], [["1000"]], 2],
  ["csv", ["1000,1,a", '3,1,"b\n1000,1,c\nd"'], [["1000"]], 1],
  ["csv", ["1000,1,a", "1e3,1,b"], [], 2],
  ["json", ['{"id": 1000}', '{"id": 3, "total": 1000}', '{"note": "a", "id": 1000}'], [["1000"]], 2],
  ["json", ['{"id": 1000}', '{"id": 1e3}'], [], 2],
])("%s that ends in %j is searched for the bytes of %j", async (format, lines, keys, count) => {
  const { lake } = await lakeEndingIn(format, lines);
  expect(await keysSpelled(lake, "id", "(SELECT 1000)")).toEqual(keys);
  const whole = await read(lake.at("data"), { schema: SCHEMA, where: "id = 1000" }).toArray();
  expect(whole).toHaveLength(count);
  expect((await lake.join([{ id: 1000 }], { on: ["id"] })).rows).toEqual(whole);
});

test("rows that end in a spare comma are all found", async () => {
  const lake = await lakeWith({ schema: "id STRING, code STRING, note STRING", columns: { id: "values" } });
  lake.text("data/a.csv", `id,code,note\n${`k,1,${PADDING}\n`.repeat(ROWS)}zz,abc,def,\nzz,5,x,\n`);
  await lake.refresh();
  expect(await keysSpelled(lake, "id", "(SELECT 'zz')")).toEqual([["zz"]]);
  expect((await lake.join([{ id: "zz" }], { on: ["id"] })).rows).toEqual([
    { id: "zz", code: "abc", note: "def" },
    { id: "zz", code: "5", note: "x" },
  ]);
});

test("a key that JSON spells with an escape is found, in a column that was added later", async () => {
  const { lake: first } = await lakeEndingIn("json", ['{"id": 5, "note": "é"}', '{"id": 6, "note": "\\u00e9"}']);
  const lake = await first.reopen({ columns: { id: "values", note: "values" } });
  await lake.refresh();
  expect(await keysSpelled(lake, "note", "(SELECT 'é')")).toEqual([["é"]]);
  expect((await lake.join([{ note: "é" }], { on: ["note"] })).rows.map(({ id }) => Number(id))).toEqual([5, 6]);
});

test.each([
  ["csv", "id,n\n7,a\n8,b\n9,id 7", ["7", "id"], "sep=,\nid,n\n7,a\n9,id 7"],
  ["json", '{"a":""}\n{"a":"x"}\n', [""], '{"a":""}\n{"a":"x"}\n'],
  ["csv", `id,n\n${"7,a\n".repeat(10_000)}`, ["7"], undefined],
  ["csv", Buffer.from("id,n\n7,a\n8,é\n", "latin1"), ["7"], undefined],
])(
  "case %#: each line of %s with a key's bytes is kept once, unless that is unsure or slow",
  async (format, text, keys, kept) => {
    const lake = await lakeWith({ columns: { id: "values" } });
    lake.text("a", text);
    const found = await linesWithKeys(format, [{ location: localLocation(lake.at("a")), size: text.length, keys }]);
    expect(found?.[0]).toBe(kept);
  },
);
