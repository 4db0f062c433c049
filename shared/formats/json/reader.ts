import { identifier, literal } from "../../sql/quote.ts";
import type { Column } from "../../sql/session.ts";
import type { FileColumn, FileReader, LocalFile } from "../codec.ts";
import { Notation } from "../text/notation.ts";
import { CLEAN_FILE, type CleanOutput, neededColumns, openText, type Reading } from "../text/text-scan.ts";
import type { Fault } from "../text/window.ts";
import { cutJson } from "./cut.ts";
import { JsonFile, type ReadContext } from "./json-file.ts";
import { READ_OPTIONS } from "./options.ts";
import { membersCopier } from "./rewrite.ts";
import { inferColumns, surveyOf } from "./survey.ts";

/**
 * DuckDB parses JSON fast, but it rounds long numbers, matches keys in one case and names no line. So we check every
 * record first, and it gets either a file that it cannot misread or a clean copy.
 */
export const reader: FileReader<typeof READ_OPTIONS> = {
  options: READ_OPTIONS,
  infer: inferColumns,
  cut: cutJson,
  async open(context, scan) {
    const { session } = context;
    const columns = neededColumns(scan);
    const nulls = columns.map(({ name, sqlType }) => `NULL::${sqlType} AS ${identifier(name)}`);
    const typed = columns.length === 0 ? [] : await session.columns(`(SELECT ${nulls.join(", ")})`);
    let longest = 0;
    return openText(session, scan, {
      // A survey would cost as much as the copy, and holds keys to limits that a schema lifts.
      direct: async (file) => (scan.isDeclared ? undefined : directReading(context, file, columns, typed)),
      async rewrite(file, place, output) {
        longest = Math.max(longest, await rewrite(context, file, place, typed, output));
      },
      clean() {
        const types = columns.map(({ sqlType }, at) => `c${at}: ${literal(withTextForBytes(sqlType))}`);
        const values = columns.map(({ sqlType }, at) => `CAST(c${at} AS ${sqlType})`);
        return reading([`${CLEAN_FILE}: 'INTEGER'`, ...types], values, longest);
      },
    });
  },
};

/** Room for the white space around a record. */
const SLACK_BYTES = 2 ** 20;
const OBJECT_BYTES_STEP = 2 * 2 ** 20;

function reading(types: string[], values: string[], longestRecord: number): Reading {
  // DuckDB takes three times this for its buffers. It is rounded, so that files of one kind share a call.
  const size = Math.ceil((longestRecord + SLACK_BYTES) / OBJECT_BYTES_STEP) * OBJECT_BYTES_STEP;
  const rest = `format = 'newline_delimited', records = true, maximum_object_size = ${size}`;
  return { reader: "read_json", arguments: `columns = {${types.join(", ")}}, ${rest}`, values };
}

async function directReading(
  context: ReadContext,
  file: LocalFile,
  columns: FileColumn[],
  typed: Column[],
): Promise<Reading | undefined> {
  const { root, isPlain, longestRecord } = await surveyOf(context, file);
  // A key may not hide DuckDB's own column.
  const isExact = ({ name, type }: Column) =>
    name.toLowerCase() !== "file_index" && root.givesExactly(name, type, context.session.duckdb.DuckDBTypeId);
  if (!isPlain || typed.length === 0 || !typed.every(isExact)) return undefined;
  const types = columns.map(({ name, sqlType }) => `${identifier(name)}: ${literal(sqlType)}`);
  return reading(
    types,
    columns.map(({ name }) => identifier(name)),
    longestRecord,
  );
}

/** Writes a file's records as JSON lines, and gives the longest line's bytes. */
async function rewrite(
  context: ReadContext,
  file: LocalFile,
  place: number,
  columns: Column[],
  output: CleanOutput,
): Promise<number> {
  const json = new JsonFile(context, file);
  const { buffer: out, flush } = output;
  const faults: Fault[] = [];
  const copyMembers = membersCopier(
    {
      cursor: json.cursor,
      out,
      notation: new Notation(context.options),
      Id: context.session.duckdb.DuckDBTypeId,
      misfit: (fault) => void faults.push(fault),
    },
    columns.map((column, at) => ({ ...column, key: `c${at}` })),
    "",
  );
  const opening = `{"${CLEAN_FILE}":${place}`;
  let longest = 0;
  await json.forEachRecord({
    flush,
    unreadable: () => out.ascii(`${opening}}\n`),
    record(offset) {
      const before = out.length;
      let isKept = false;
      faults.length = 0;
      try {
        out.ascii(opening);
        copyMembers(0);
        out.ascii("}\n");
        isKept = faults[0] === undefined || json.lenience.keeps(faults[0], offset);
        longest = Math.max(longest, out.length - before);
      } finally {
        if (!isKept) out.length = before;
      }
    },
  });
  await json.lenience.report(json.text, json.log);
  return longest;
}

/** DuckDB's reader has no spelling for bytes, and would round the numbers in JSON. A cast from text does both. */
function withTextForBytes(sqlType: string): string {
  return sqlType.replace(/"[^"]*"|\b(?:BLOB|JSON)\b(?! )/g, (word) => (word.startsWith('"') ? word : "VARCHAR"));
}
