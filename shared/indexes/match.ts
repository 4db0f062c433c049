import { ConfigurationError } from "../runtime/errors.ts";
import type { Session } from "../sql/session.ts";
import { type IndexColumn, indexedColumn } from "./columns.ts";
import { convert } from "./convert.ts";
import { type FileIndex, openIndex } from "./file-index.ts";
import { familyOf, isNumeric } from "./keys.ts";
import { LookUp } from "./look-up.ts";

/** Text does for every type: digits for a long or a decimal, ISO for a time, base64 for binary. Null matches nothing. */
export type MatchValue = string | number | bigint | boolean | Date | Uint8Array | null;

/** By column, a value or several of which any will do. */
export type Match = Readonly<Record<string, MatchValue | readonly MatchValue[]>>;

export interface FilesFound {
  /** The files that may hold a matching row, in the order of their paths. */
  readonly files: readonly { readonly path: string; readonly size: number }[];
  readonly filesTotal: number;
}

/** The files that may hold one of the given values in each of the given columns. */
export async function findFiles(session: Session, index: FileIndex, match: Match): Promise<FilesFound> {
  if (typeof match !== "object" || match === null || Symbol.iterator in match) {
    throw new ConfigurationError('Give the values by column, as in { sku: ["a", "b"] }.');
  }
  for (const name of Object.keys(match)) indexedColumn(index.spec, name);
  const opened = await openIndex(session, index, await index.tableToRead());
  const lookFor = async (opensFiles: boolean) =>
    matching(session, await LookUp.open(session, opened, { opensFiles }), match);
  if (opened.state.sourceColumns === undefined) return lookFor(true);
  // New files need opening only if a column or a value does not fit what the index knows, since they may widen that.
  return lookFor(false).catch((error) => (error instanceof ConfigurationError ? lookFor(true) : Promise.reject(error)));
}

async function matching(session: Session, lookUp: LookUp, match: Match): Promise<FilesFound> {
  let { files } = lookUp;
  for (const [name, given] of lookUp.reader.columns.length === 0 ? [] : Object.entries(match)) {
    const column = await lookUp.column(name);
    const values = await valuesFor(session, column, Array.isArray(given) ? given : [given]);
    ({ files } = await lookUp.find(column, values, files, { newestOnly: Object.keys(match).length === 1 }));
  }
  const found = files.map((file) => ({ path: lookUp.opened.source.pathOf(file), size: file.size }));
  return { files: found.sort((a, b) => (a.path < b.path ? -1 : 1)), filesTotal: lookUp.files.length };
}

async function valuesFor(session: Session, column: IndexColumn, given: readonly unknown[]): Promise<string> {
  const texts = given.filter((value) => value !== null).map((value) => textOf(value, column));
  const name = session.uniqueName("given");
  await session.run(`CREATE TEMP TABLE ${name} AS SELECT unnest(from_json($1::VARCHAR, '["VARCHAR"]')) AS text`, [
    JSON.stringify(texts),
  ]);
  const { value, isWrong } = convert("text", "VARCHAR", column.sqlType);
  const [wrong] = await session.rows<{ text: string }>(`SELECT text FROM ${name} WHERE ${isWrong} LIMIT 1`);
  if (wrong !== undefined) throw wrongType(JSON.stringify(wrong.text), column);
  return `(SELECT ${value} FROM ${name})`;
}

function textOf(value: unknown, column: IndexColumn): string {
  const family = familyOf(column.sqlType);
  if (typeof value === "string" && !/\p{Surrogate}/u.test(value)) return value;
  if (typeof value === "number" && family !== "float" && Number.isInteger(value) && !Number.isSafeInteger(value)) {
    throw wrongType(String(value), column, "A number this large has lost digits: give it as a bigint or as text.");
  }
  if ((typeof value === "number" || typeof value === "bigint") && isNumeric(family)) {
    const isTiny = typeof value === "number" && family === "decimal" && String(value).includes("e-");
    return isTiny ? value.toLocaleString("en", { maximumSignificantDigits: 17 }) : String(value);
  }
  if (typeof value === "boolean" && family === "boolean") return String(value);
  if (value instanceof Date && value.toJSON() && (family === "date" || family === "timestamp")) return value.toJSON();
  if (value instanceof Uint8Array && family === "binary") return Buffer.from(value).toString("base64");
  const shown = typeof value === "object" ? `The ${value?.constructor?.name ?? "object"} given` : String(value);
  throw wrongType(shown, column, family === "text" ? "Give it as text." : undefined);
}

function wrongType(shown: string, { spec, sqlType }: IndexColumn, fix?: string): ConfigurationError {
  return new ConfigurationError(`${shown} is no value of the column ${spec.name}, which is ${sqlType}.`, { fix });
}
