/**
 * A join wants few rows of each file, and the full readers of CSV and JSON check every cell of it. So where the files
 * are regular, DuckDB picks out the lines with a wanted key, and the full readers get those alone.
 */
import { identifier, literal } from "../sql/quote.ts";
import type { Session } from "../sql/session.ts";
import { SqlError } from "../sql/sql-error.ts";
import { checked, MOST_LINES, regularCsv, regularFiles, type TextFiles } from "./regular-text.ts";

/** A cell that reads the same under every escape character, and whatever is trimmed. */
const CERTAIN_CELL = String.raw`[^\s"\\]([^"\\\r\n]*[^\s"\\])?`;

/**
 * By the place of each file that has any, the text of a file with just its rows whose one needed column holds one of
 * the `values`, which are a relation. Undefined where the files are irregular, or the rows are many.
 */
export async function excerptsOf(
  session: Session,
  text: TextFiles,
  values: string,
): Promise<Map<number, string> | undefined> {
  const key = text.columns.find(({ name }) => name === text.needed[0]);
  const lines = key && (text.format === "csv" ? csvLines(text) : jsonLines(text, key.name));
  if (key === undefined || lines === undefined) return undefined;
  const found = await session
    .rows<{ place: number; line: string | null }>(
      `SELECT file_index::INTEGER AS place, ${lines.line} AS line FROM ${lines.from}
       WHERE ${checked(text.format, key)} IN (FROM ${values}) LIMIT ${MOST_LINES + 1}`,
    )
    .catch((error: unknown) => (error instanceof SqlError ? undefined : Promise.reject(error)));
  if (found === undefined || found.length > MOST_LINES || found.some(({ line }) => line === null)) return undefined;
  const excerpts = new Map<number, string>();
  for (const { place, line } of found) excerpts.set(place, `${excerpts.get(place) ?? lines.head}${line}\n`);
  return excerpts;
}

interface Lines {
  /** A relation with the key's column and `file_index`. */
  readonly from: string;
  /** SQL for a row's line. It is null where that could be read in another way than the file's own. */
  readonly line: string;
  /** What comes before the first line. */
  readonly head: string;
}

function csvLines(text: TextFiles): Lines | undefined {
  const from = regularCsv(text);
  if (from === undefined) return undefined;
  const names = text.columns.map(({ name }) => name);
  const cells = names
    .map(identifier)
    .map(
      (cell) =>
        `CASE WHEN ${cell} IS NULL THEN '' WHEN regexp_full_match(${cell}, '${CERTAIN_CELL}') THEN '"' || ${cell} || '"' END`,
    );
  // A few lines are too little to guess the separator from.
  return { from, line: cells.join(" || ',' || "), head: `sep=,\n${names.join(",")}\n` };
}

function jsonLines(text: TextFiles, key: string): Lines | undefined {
  const list = regularFiles(text);
  if (list === undefined) return undefined;
  const from = `(
    SELECT file_index, json::VARCHAR AS _hublake_line, json_extract(json, ${literal(`/${key}`)}) AS ${identifier(key)}
    FROM read_ndjson_objects(${list}))`;
  return { from, line: "_hublake_line", head: "" };
}
