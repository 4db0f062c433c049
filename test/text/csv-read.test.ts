import iconv from "iconv-lite";
import { describe, expect, test } from "vitest";
import { sharedSession } from "../sql/shared-session.ts";
import { textFormat } from "./text-files.ts";

const { read } = textFormat("csv", sharedSession());

const HEADER = "id,name,amount,day\n";
const BODY = '1,Zoë €,1234.5,2024-03-04\n2,"Smith, J",-0.75,2024-12-25\n';
const CLEAN = HEADER + BODY;
const EUROPEAN = "id;name;amount;day\n1;Zoë €;1234,5;2024-03-04\n2;Smith, J;-0,75;2024-12-25\n";
const ROWS = [
  { id: 1, name: "Zoë €", amount: 1234.5, day: "2024-03-04" },
  { id: 2, name: "Smith, J", amount: -0.75, day: "2024-12-25" },
];
const column = (...values) => `n,v\n${values.map((value) => `1,${value}\n`).join("")}`;
const valuesOf = ({ lines }) => lines.map((line) => line.slice('{"n":1,"v":'.length, -1));

describe("files as people save them", () => {
  test.each(
    Object.entries({
      clean: CLEAN,
      "a byte-order mark": `\ufeff${CLEAN}`,
      "UTF-16": iconv.encode(`\ufeff${CLEAN}`, "utf-16le"),
      "UTF-16, big-endian and unmarked": iconv.encode(CLEAN, "utf-16be"),
      "UTF-32": iconv.encode(`\ufeff${CLEAN}`, "utf-32le"),
      "Windows-1252": iconv.encode(CLEAN, "windows-1252"),
      "Windows line ends": CLEAN.replaceAll("\n", "\r\n"),
      "old Mac line ends": CLEAN.replaceAll("\n", "\r"),
      "mixed line ends": CLEAN.replace("\n", "\r\n"),
      "no last line end": CLEAN.trimEnd(),
      "DOS's end of file": `${CLEAN}\x1a`,
      "empty rows": `\n${CLEAN.replace("\n2", "\n\n  \n,,,\n2")},,,\n\n`,
      "semicolons and decimal commas": EUROPEAN,
      "thousands points": EUROPEAN.replace("1234", "1.234"),
      "thousands spaces": EUROPEAN.replace("1234", "1\u00a0234"),
      "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
      tabs: EUROPEAN.replaceAll(";", "\t"),
      bars: EUROPEAN.replaceAll(";", "|"),
      "a sep= line": `\ufeffsep=;\r\n${EUROPEAN}`,
      "a title": `Sales\n${CLEAN}`,
      "a title with a comma": `Sales, March 2024\n${EUROPEAN}`,
      "a padded title": `Sales,,,\n,,,\n${CLEAN}`,
      "export details": `Exported:,2024-01-01\nUser:,ann\n\n${CLEAN}`,
      "group names": `Who,,What,\n${CLEAN}`,
      "a separator after each row": CLEAN.replaceAll("\n", ",\n"),
      "a separator after each row but the header": HEADER + BODY.replaceAll("\n", ",\n"),
      "a space after each separator": CLEAN.replace(/,(?! )/g, ", "),
      "quotes everywhere": CLEAN.replace(/(?<=^|,)[^,\n" ][^,\n"]*(?=,|$)/gm, '"$&"'),
      "slashes in dates": CLEAN.replace("2024-03-04", "2024/03/04"),
    }),
  )("%s", async (_, content) => {
    const { rows, types } = await read(content);
    expect(rows).toEqual(ROWS);
    expect(types).toEqual({ id: "BIGINT", name: "VARCHAR", amount: "DOUBLE", day: "DATE" });
  });

  test("a guess is told, with the option that settles it", async () => {
    expect((await read(CLEAN)).warnings).toEqual([]);
    expect((await read(`Sales\n\n${CLEAN}`)).warnings).toEqual([expect.stringMatching(/line 3.*skipRows/)]);
    expect((await read(iconv.encode(CLEAN, "cp1252"))).warnings).toEqual([expect.stringMatching(/1252.*encoding/)]);
    expect((await read("a,b\n1,2\n,\n3,4\n")).warnings).toEqual([expect.stringMatching(/1\. .*keepEmptyRows/)]);
  });

  test.each([
    ["windows-1251", "Москва"],
    ["windows-1250", "Łódź"],
    ["shift_jis", "東京タワー"],
    ["gbk", "北京市"],
  ])("%s is not guessed, and is read when named", async (encoding, city) => {
    const content = iconv.encode(`id,city\n1,${city}\n`, encoding);
    await expect(read(content)).rejects.toThrow(/a\.csv at line 2: .* option encoding/);
    expect((await read(content, { encoding })).rows).toEqual([{ id: 1, city }]);
  });

  test("a stray byte does not make the rest of a UTF-8 file mojibake", async () => {
    const content = Buffer.concat([Buffer.from("a\nZoë\n"), Buffer.from("Zoë and more\n", "latin1")]);
    await expect(read(content)).rejects.toThrow(/line 3: a byte here is not valid UTF-8/);
  });

  test.each([
    ["03/04/2024", /dateFormat/],
    ['"1,234"', /decimalSeparator or thousandsSeparator/],
  ])("%s is ambiguous, so it stays text", async (value, option) => {
    const { rows, warnings } = await read(column(value));
    expect(rows[0].v).toBe(value.replaceAll('"', ""));
    expect(warnings).toEqual([expect.stringMatching(option)]);
  });
});

describe("types", () => {
  test.each([
    [["1", "-9223372036854775808"], "BIGINT"],
    [["9223372036854775808", "1"], "DECIMAL(38,0)"],
    [["0.1", "0.30000000000000004"], "DOUBLE"],
    [["1234567890.123456789012", "1.000000000000"], "DECIMAL(38,12)"],
    [["9007199254740993.0", "0.5"], "DECIMAL(38,1)"],
    [["true", "false"], "BOOLEAN"],
  ])("%j keep every digit as %s", async (values, type) => {
    const result = await read(column(...values));
    expect([result.types.v, valuesOf(result)]).toEqual([type, values]);
  });

  test.each([
    [["007", "8"]],
    [["+4512345678"]],
    [["1".repeat(39)]],
    [["1e400"]],
    [["Inf", "nan"]],
    [["1", "true"]],
    [["2024-02-30"]],
    [["2023-02-29"]],
    [["2024-01-02 03:04:05.123456789"]],
    [[" padded "]],
  ])("%j stay text", async (values) => {
    expect((await read(column(...values))).rows.map(({ v }) => v)).toEqual(values);
  });

  test("times are instants, in UTC unless they say", async () => {
    const { rows } = await read(column("2024-01-02 03:04:05.123456", "2024-01-02T03:04:05+01:00", "2024-01-02"));
    expect(rows.map(({ v }) => v)).toEqual([
      "2024-01-02T03:04:05.123456Z",
      "2024-01-02T02:04:05.000Z",
      "2024-01-02T00:00:00.000Z",
    ]);
  });

  test("nothing is null and two quotes are empty", async () => {
    expect((await read('\ufeffa,b,c\n1,,""\n')).rows).toEqual([{ a: 1, b: null, c: "" }]);
    expect(valuesOf(await read(column("1", '""')))).toEqual(["1", "null"]);
  });

  test("text in row 100,000 makes its column text, and a schema names its line", async () => {
    const content = `${column()}${"1,2\n".repeat(99_999)}1,oops\n`;
    const { lines, warnings } = await read(content);
    expect([lines[0], lines.at(-1)]).toEqual(['{"n":1,"v":"2"}', '{"n":1,"v":"oops"}']);
    expect(warnings).toEqual([expect.stringContaining("line 100001")]);
    await expect(read(content, {}, { schema: { n: "INTEGER", v: "INTEGER" } })).rejects.toThrow(
      /line 100001: "oops" in column v/,
    );
  });

  test("files are matched by name, and each row knows its file", async () => {
    const large = `a,b\n${"1,x\n".repeat(40_000)}`;
    const { rows, types } = await read(["B;c\ny;2,5\n", large, large, "a\n1.5\n"], {}, { fileColumn: "from" });
    expect(types).toEqual({ B: "VARCHAR", c: "DOUBLE", a: "DOUBLE" });
    expect([rows[0], rows[1], rows[40_001], rows.at(-1)]).toEqual([
      { B: "y", c: 2.5, a: null, from: 0 },
      { B: "x", c: null, a: 1, from: 1 },
      { B: "x", c: null, a: 1, from: 2 },
      { B: null, c: null, a: 1.5, from: 3 },
    ]);
  });

  test("names that are missing or repeat are Spark's", async () => {
    expect(Object.keys((await read(",a,A,b \n1,2,3,4\n")).types)).toEqual(["_c0", "a1", "A2", "b"]);
  });
});

describe("options", () => {
  test.each([
    ["1,x\n", { header: false }, { _c0: 1, _c1: "x" }],
    ["a::b\n1::x:y\n", { delimiter: "::" }, { a: 1, b: "x:y" }],
    ["a\tb\nx,y\t3\n", { sep: "\\t" }, { a: "x,y", b: 3 }],
    ["a,b\n1,2\n", { inferSchema: false }, { a: "1", b: "2" }],
    ['a,b,c\nNA,"NA",\n', { nullValue: "NA" }, { a: null, b: "NA", c: null }],
    ["a,b\n'x,y',\"\n", { quote: "'" }, { a: "x,y", b: '"' }],
    ['a,b\n"x,y"\n', { quote: "" }, { a: '"x', b: 'y"' }],
    ['a,b\n"say \\"hi\\", ok",1\n', {}, { a: 'say "hi", ok', b: 1 }],
    ['a,b\n"C:\\",1\n', {}, { a: "C:\\", b: 1 }],
    ["#x\na,b\n#y,z\n1,2\n", { comment: "#" }, { a: 1, b: 2 }],
    ['"x\ny,z\na,b\n1,2\n', { skipRows: 2 }, { a: 1, b: 2 }],
    ["a,b\n,\n", { keepEmptyRows: true }, { a: null, b: null }],
    ['a,b\n x ," y "\n', { ignoreLeadingWhiteSpace: true, ignoreTrailingWhiteSpace: true }, { a: "x", b: " y " }],
    ["a;b\n1.234;1,234\n", { locale: "de-DE" }, { a: 1234, b: 1.234 }],
    ["a\n03/04/2024\n", { dateFormat: "dd/MM/yyyy" }, { a: "2024-04-03" }],
    ["a\n4 Mar 24 1:05 PM\n", { timestampFormat: "d MMM yy h:mm a" }, { a: "2024-03-04T13:05:00.000Z" }],
    [
      "a,b,c\n2024-07-01 12:00:00,2024-10-27 02:30:00,2024-07-01T12:00:00Z\n",
      { timeZone: "Europe/Copenhagen" },
      { a: "2024-07-01T10:00:00.000Z", b: "2024-10-27T00:30:00.000Z", c: "2024-07-01T12:00:00.000Z" },
    ],
  ])("%j with %j", async (content, options, row) => {
    expect((await read(content, options)).rows).toEqual([row]);
  });

  test.each(["%d/%m/%Y", "dd/mm/yyyy", "YYYY-MM-DD", "yyyy-MM-dd hh:mm"])(
    "the pattern %s is refused",
    async (dateFormat) => {
      await expect(read(CLEAN, { dateFormat })).rejects.toThrow(/dateFormat must be a pattern such as/);
    },
  );

  test.each([
    ["DROPMALFORMED", [{ a: 1, b: 2 }]],
    [
      "PERMISSIVE",
      [
        { a: 1, b: 2 },
        { a: 3, b: null },
        { a: null, b: 4 },
      ],
    ],
  ])("mode %s says what it lost", async (mode, expected) => {
    const { rows, warnings } = await read("a,b\n1,2\n3\nx,4\n", { mode }, { schema: { a: "INTEGER", b: "INTEGER" } });
    expect(rows).toEqual(expected);
    expect(warnings).toEqual([expect.stringMatching(/2 malformed records of a\.csv.*line 3/)]);
  });
});

describe("a schema", () => {
  const schema = { a: "INTEGER", b: "VARCHAR" };

  test.each(["b,x,A\n007,0,007\n", "x,y\n007,007\n"])("goes by name, or else renames: %j", async (content) => {
    expect((await read(content, {}, { schema })).rows).toEqual([{ a: 7, b: "007" }]);
  });

  test("is not laid over a header that has its names elsewhere", async () => {
    await expect(read("b,aa\n1,2\n", {}, { schema })).rejects.toThrow(/no column "a"/);
    expect((await read("b,a\n1,2\n", { enforceSchema: true }, { schema })).rows).toEqual([{ a: 1, b: "2" }]);
  });

  test.each([
    ["1.5", "BIGINT", "would be rounded"],
    ["3000000000", "INTEGER", "out of range"],
    ["1.005", "DECIMAL(5,2)", "would be rounded"],
    ["9007199254740993", "DOUBLE", "would be rounded"],
    ["03/04/2024", "DATE", "Set the option dateFormat"],
    ["2024-01-02 03:04:05+01:00", "TIMESTAMP", "zone would be lost"],
  ])("refuses %s as %s, in a small file and a large one", async (value, v, reason) => {
    for (const rows of [0, 50_000]) {
      const content = `n,v\n${"1,\n".repeat(rows)}1,${value}\n`;
      await expect(read(content, {}, { schema: { v } })).rejects.toThrow(new RegExp(`line ${rows + 2}: .*${reason}`));
    }
  });
});

test.each([
  ["a short row", "a,b,c\n1,2,3\n4,5\n6,7,8\n", /a\.csv at line 3: the row has 2 cells, and the header 3/],
  ["a long row", 'a,b\r\n"1\r\n",2\r\n3,4,5\r\n', /line 4: the row has 3 cells/],
  ["rows that are all longer than the header", "a,b\n1,2,3\n4,5,6\n", /line 2: the row has 3 cells/],
  ["words under too short a header", "name,city\nAnn,Rome,x\nBob,Oslo,y\n", /line 2: .*skipRows/],
  ["a file cut within a row", "a,b,c\n1,2,3\n4,5", /line 3: .*cut off/],
  ["a file cut within quotes", 'a,b\n1,2\n3,"x\ny', /line 3: a quote opens here and never closes/],
  ["a stray quote", 'a,b\n1,"x"y\n', /line 2: text follows the closing quote/],
  ["UTF-16 cut within a character", iconv.encode("\ufeffa\nbc", "utf-16le").subarray(0, -1), /middle of a character/],
  ["JSON", '{"a":1,"b":2}\n', /it is JSON, not CSV/],
  ["XML", '<?xml version="1.0"?>\n<a/>', /it is XML/],
  ["Parquet", "PAR1\x15\x04", /a Parquet file/],
  ["binary data", "\0\x01\x02garbage", /control character/],
  ["a workbook", "PK\x03\x04", /Excel workbook/],
  ["too many cells", ",x".repeat(30_000), /limit of 20480/],
])("%s is refused with its place and cause", async (_, content, message) => {
  await expect(read(content)).rejects.toThrow(message);
});

test("a first row of words stays a row when every row but the header ends in a separator", async () => {
  const { lines } = await read("name,count,note\nann,none,new,\nbo,5,old,\n");
  expect(lines).toEqual(['{"name":"ann","count":"none","note":"new"}', '{"name":"bo","count":"5","note":"old"}']);
});
