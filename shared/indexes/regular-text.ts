/**
 * The readers of CSV and JSON look at every cell, to cope with files as people save them. Files that programs write
 * need none of that, and an index wants few of their columns. So DuckDB reads those alone, and gives up at the first
 * value that could have more than one reading.
 */
import { closeSync, openSync, readSync } from "node:fs";
import type { FileColumn } from "../formats/codec.ts";
import { MIN_DIRECT_BYTES } from "../formats/text/text-scan.ts";
import { escapeGlob, identifier, literal } from "../sql/quote.ts";
import type { OpenPiece } from "../sql/row-source.ts";
import type { Session } from "../sql/session.ts";
import { SqlError } from "../sql/sql-error.ts";
import { familyOf } from "./keys.ts";
import { FILE_PLACE } from "./source.ts";

export interface TextFiles {
  readonly format: "csv" | "json";
  readonly files: readonly { readonly localPath: string | undefined; readonly size: number }[];
  /** All that the files hold, in order. */
  readonly columns: readonly FileColumn[];
  readonly needed: readonly string[];
}

/** Of one join's excerpts, which pass through JavaScript's memory. */
export const MOST_LINES = 10_000;
/** Text that no dialect, charset or trimming changes. */
const PLAIN_CELL = String.raw`\w([\w.@:/+ -]*\w)?`;
/** A column's name that needs no escaping, and does not hide DuckDB's own `file_index`. */
const PLAIN_NAME = /^(?!file_index$)\w+$/i;
const FIXED = "hive_partitioning = false, compression = 'uncompressed'";

/** The arguments that DuckDB's readers start with; undefined where the files or the needed columns rule them out. */
export function regularFiles({ files, columns, needed }: TextFiles): string | undefined {
  const wanted = columns.filter(({ name }) => needed.includes(name));
  const paths = files.flatMap(({ localPath }) => localPath ?? []);
  const bytes = files.reduce((sum, { size }) => sum + size, 0);
  const isSimple = ({ name, sqlType }: FileColumn) =>
    (sqlType === "VARCHAR" || familyOf(sqlType) === "integer") && PLAIN_NAME.test(name);
  const mayFit = wanted.length > 0 && wanted.length === needed.length && wanted.every(isSimple);
  if (!mayFit || paths.length < files.length || bytes < files.length * MIN_DIRECT_BYTES) return undefined;
  return `[${paths.map((path) => literal(escapeGlob(path))).join(", ")}], ${FIXED}`;
}

/** A relation of the cells of CSV files, as text. */
export function regularCsv(text: TextFiles): string | undefined {
  const list = regularFiles(text);
  if (list === undefined || !haveHeader(text)) return undefined;
  const types = text.columns.map(({ name }) => `${identifier(name)}: 'VARCHAR'`);
  return `read_csv(${list}, auto_detect = false, header = true, delim = ',', quote = '"', escape = '"', strict_mode = true,
    allow_quoted_nulls = false, columns = {${types.join(", ")}})`;
}

/** The needed columns of files that take no read options, with `FILE_PLACE`; undefined unless all are regular. */
export async function readRegularText(session: Session, text: TextFiles): Promise<OpenPiece | undefined> {
  const { format, columns, needed } = text;
  const wanted = columns.filter(({ name }) => needed.includes(name));
  const rows = format === "csv" ? regularCsv(text) : regularJson(text, wanted);
  if (rows === undefined) return undefined;

  const table = session.uniqueName("regular");
  const values = wanted.map((column) => `${checked(format, column)} AS ${identifier(column.name)}`);
  try {
    await session.run(
      `CREATE TEMP TABLE ${table} AS SELECT ${values.join(", ")}, file_index::INTEGER AS ${FILE_PLACE} FROM ${rows}`,
    );
  } catch (error) {
    if (error instanceof SqlError) return undefined;
    throw error;
  }
  const release = () => session.run(`DROP TABLE ${table}`);
  return { relation: table, localPaths: [], explain: async (error) => error, release };
}

function regularJson(text: TextFiles, wanted: readonly FileColumn[]): string | undefined {
  const list = regularFiles(text);
  const types = wanted.map(({ name }) => `${identifier(name)}: 'JSON'`);
  return (
    list &&
    `read_json(${list}, auto_detect = false, format = 'newline_delimited', records = true, columns = {${types.join(", ")}})`
  );
}

/** SQL for a cell's value, which fails on an irregular one. In JSON a null is irregular too, since the key may be there in another case. */
export function checked(format: TextFiles["format"], { name, sqlType }: FileColumn): string {
  const cell = `CAST(${identifier(name)} AS VARCHAR)`;
  const number = `CAST(${cell} AS ${sqlType})`;
  const [test, value] =
    sqlType !== "VARCHAR"
      ? [`CAST(${number} AS VARCHAR) = ${cell}`, number]
      : format === "json"
        ? [`starts_with(${cell}, '"')`, `json_extract_string(${identifier(name)}, '$')`]
        : [`regexp_full_match(${cell}, '${PLAIN_CELL}')`, cell];
  return `CASE WHEN ${test} ${format === "csv" ? `OR ${cell} IS NULL` : ""} THEN ${value} ELSE error('irregular') END`;
}

/** Whether each file starts with exactly these names between commas, which leaves no other separator to guess. */
function haveHeader({ files, columns }: TextFiles): boolean {
  if (columns.length < 2 || !columns.every(({ name }) => PLAIN_NAME.test(name))) return false;
  const header = columns.map(({ name }) => name).join(",");
  const isHeader = (head: string) => head === `${header}\n` || head === `${header}\r`;
  return files.every(({ localPath = "" }) => isHeader(headOf(localPath, header.length + 1)));
}

/** Synchronous, because a trip through the thread pool costs more than this read. Empty if it fails. */
function headOf(path: string, length: number): string {
  const head = Buffer.alloc(length);
  let file: number | undefined;
  try {
    file = openSync(path, "r");
    return head.toString("latin1", 0, readSync(file, head));
  } catch {
    return "";
  } finally {
    if (file !== undefined) closeSync(file);
  }
}
