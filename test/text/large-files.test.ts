import { writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { cutCsv } from "../../shared/formats/csv/cut.ts";
import { surveyOf } from "../../shared/formats/csv/survey.ts";
import { cutJson } from "../../shared/formats/json/cut.ts";
import { sharedSession } from "../sql/shared-session.ts";
import { testRuntime } from "../support/runtime.ts";
import { textFormat } from "./text-files.ts";

const session = sharedSession();
const [csv, json] = [textFormat("csv", session), textFormat("json", session)];
const NOTE = "é".repeat(400);

describe("a large file gives the rows that a small one does", () => {
  test.each([
    ["plain values", `1,-0.0,TRUE,2024-02-29,2024-01-02 03:04:05.123456,${NOTE}\n`, {}, false],
    [
      "quotes, offsets and nulls",
      `"1",1e3,,,2024-01-02T03:04:05+01:00,"a""\r\n${NOTE}"\r\n\r\n2,,,,,""\r\n`,
      {},
      false,
    ],
    ["a quote within a cell", `1,2,3,5" nail,x ,${NOTE}\n`, {}, false],
    ["a word for null", `NA,1.5,"NA",NA,,${NOTE}\n`, { nullValue: "NA" }, false],
    ["long numbers", `12345678901234567890,0.1234567890123456789,007,,,${NOTE}\n`, {}, false],
    ["padded numbers", ` 1, 2.5 ,"",,,${NOTE}\n`, {}, true],
    ["two line ends", `1,2,3,4,5,${NOTE}\r\n1,2,3,4,5,\n`, {}, true],
    ["empty rows", `1,2,3,4,5,${NOTE}\n,,,,,\n`, {}, true],
  ])("with %s", async (_, rows, options, needsCopy) => {
    const header = `\ufeffa,b,c,d,e,f${rows.endsWith("\r\n") ? "\r\n" : "\n"}`;
    const small = await csv.read(header + rows, options);
    const large = await csv.read(header + rows.repeat(3000), options);
    expect([large.types, large.lines.length, large.wasCopied]).toEqual([
      small.types,
      3000 * small.lines.length,
      needsCopy,
    ]);
    expect([...new Set(large.lines)]).toEqual(small.lines);
  });

  test("in UTF-16, with pairs across its chunks", async () => {
    const { lines } = await csv.read(Buffer.from(`\ufeffa\n${`${"😀".repeat(200)}x\n`.repeat(3000)}`, "utf16le"));
    expect([lines.length, new Set(lines).size]).toEqual([3000, 1]);
  });

  test("with a record longer than any buffer", async () => {
    const long = "x".repeat(5 * 2 ** 20);
    expect((await csv.read(`a,b\n1,"${long}"\n2,y\n`)).rows.map(({ b }) => b.length)).toEqual([long.length, 1]);
    expect((await json.read(`[{"b":"${long}"},{"b":"y"}]`)).rows.map(({ b }) => b.length)).toEqual([long.length, 1]);
  });

  test("in a JSON array whose tokens straddle its chunks", async () => {
    const item = `{"n":-12.5e1,"t":true,"s":"\\ud83d\\ude00${"\\u00e9".repeat(50)}"} /* next */ ,\n`;
    const { lines } = await json.read(`[${item.repeat(10_000)}]`);
    expect([lines.length, ...new Set(lines)]).toEqual([10_000, `{"n":-125.0,"t":true,"s":"😀${"é".repeat(50)}"}`]);
  });
});

describe("a file that several threads check", () => {
  const rows = (row) => Buffer.alloc(row.length * Math.ceil((25 * 2 ** 20) / row.length), row);
  const survey = (...parts) => {
    const [path, bytes] = [session().scratchPath(), Buffer.concat(parts.map((part) => Buffer.from(part)))];
    writeFileSync(path, bytes);
    return surveyOf({ options: {}, log: testRuntime().log }, { path, name: "a.csv", size: bytes.length });
  };

  test("has its odd value found in the last stretch", async () => {
    const half = rows(`1,2,${"x".repeat(100)}\n`);
    const { profiles } = await survey("\ufeffa,b,c\n", half, half, "1.5,2,x\n1,2,x\n");
    expect(profiles.map((profile) => profile.sqlType())).toEqual(["DOUBLE", "BIGINT", "VARCHAR"]);
    await expect(survey("a,b,c\n", half, half, "1,2\n1,2,x\n")).rejects.toThrow(`line ${(2 * half.length) / 105 + 2}:`);
  });

  test("is taken for a code page only if all that the threads passed over is ASCII", async () => {
    const [half, western] = [rows(`1,${"x".repeat(100)}\n`), Buffer.from("2,café\n", "latin1")];
    const tail = half.subarray(0, 103 * 30_000);
    expect((await survey("a,b\n", half, half, western)).text.isUtf8).toBe(false);
    await expect(survey("a,b\n", half, tail, "2,café\n", half, western)).rejects.toThrow(
      `line ${(2 * half.length + tail.length) / 103 + 3}: a byte here is not valid UTF-8`,
    );
  });

  test("is not misled by lines within quotes that look like rows", async () => {
    const half = rows(`1,"\n${"2,x\n".repeat(500)}"\n`);
    const { profiles, plainLineEnd } = await survey("a,b\n", half, half, "true,x\n");
    expect([profiles[0].sqlType(), plainLineEnd]).toEqual(["VARCHAR", "\n"]);
  });
});

test.each([
  ["CSV", cutCsv, csv, `\ufeffSales\nn;t\n${Array.from({ length: 500 }, (_, n) => `${n};"a\n${n};b"\n`).join("")}`],
  ["JSON", cutJson, json, Array.from({ length: 500 }, (_, n) => `{"n":${n},"t":"}\\n{"}\r\n`).join("")],
])("remote %s is cut into parts that hold each row once", async (_, cut, format, content) => {
  const bytes = Buffer.from(content);
  const file = { name: "a", size: bytes.length, read: async ({ start, end }) => bytes.subarray(start, end) };
  const parts = await Array.fromAsync(cut({ session: session(), options: {} }, file, 2000));
  const files = parts.map((ranges) => Buffer.concat(ranges.map(({ start, end }) => bytes.subarray(start, end))));
  expect(Math.max(...files.map(({ length }) => length))).toBeLessThan(2100);
  expect((await format.read(files)).lines).toEqual((await format.read(bytes)).lines);
});
