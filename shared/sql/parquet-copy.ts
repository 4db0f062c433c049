import { assertListDepth } from "./list-depth.ts";
import { identifier, literal, readParquet } from "./quote.ts";
import type { Column, Session } from "./session.ts";

/** Small row groups bound the memory of the writer and of whoever reads the file. */
const ROW_GROUP_ROWS = 32_768;

/**
 * DuckDB would write a 128-bit integer, which every sum() of integers is, as a double, and cut an interval to
 * milliseconds. Other readers would take a UUID for bytes.
 */
const STORED_AS = new Map([
  ["HUGEINT", "DECIMAL(38,0)"],
  ["UHUGEINT", "DECIMAL(38,0)"],
  ["INTERVAL", "VARCHAR"],
  ["UUID", "VARCHAR"],
]);

/** Writes a relation to a Parquet file in scratch space, and gives the relation by which any session reads it back. */
export async function copyToParquet(session: Session, relation: string, path: string): Promise<string> {
  const described = await session.columns(relation);
  described.forEach(assertListDepth);
  // A dictionary takes -0.0 and 0.0 for one value.
  const hasFloats = described.some(({ type }) => /\b(FLOAT|DOUBLE)\b/.test(String(type)));
  await session.run(`
    COPY (SELECT ${described.map((column) => converted(column, "stored")).join(", ")} FROM ${relation}) TO ${literal(path)}
    (FORMAT parquet, ROW_GROUP_SIZE ${ROW_GROUP_ROWS}, USE_TMP_FILE false, WRITE_BLOOM_FILTER false
     ${hasFloats ? ", DICTIONARY_SIZE_LIMIT 0" : ""})`);
  return parquetRelation(described, path);
}

/** The relation over a file that `copyToParquet` wrote from these columns. */
export function parquetRelation(columns: readonly Column[], path: string): string {
  return `(SELECT ${columns.map((column) => converted(column, "own")).join(", ")} FROM ${readParquet([path])})`;
}

function converted({ name, type }: Column, to: "stored" | "own"): string {
  const own = String(type);
  const stored = own.replace(/"[^"]*"|'[^']*'|\w+/g, (word) => STORED_AS.get(word) ?? word);
  const column = identifier(name);
  return stored === own ? column : `CAST(${column} AS ${{ stored, own }[to]}) AS ${column}`;
}
