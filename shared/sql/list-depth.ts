import type { DuckDBType } from "@duckdb/node-api";
import { FormatNotSupportedError } from "../runtime/errors.ts";
import type { Column } from "./session.ts";

/**
 * With each list or map inside another, DuckDB takes twice as long to read a column from Parquet, and to plan the
 * lambdas that convert it: 30 would take hours.
 */
export const MAX_LIST_DEPTH = 16;

export function listsTooDeep(column: string): FormatNotSupportedError {
  return new FormatNotSupportedError(
    `${column} has lists or maps within each other past the limit of ${MAX_LIST_DEPTH}.`,
    { fix: "Leave the column out, or flatten it." },
  );
}

/** For a column that is to be read from Parquet. */
export function assertListDepth({ name, type }: Column): void {
  if (listDepth(type) > MAX_LIST_DEPTH) throw listsTooDeep(`Column ${name}`);
}

function listDepth(type: DuckDBType): number {
  if ("entryTypes" in type) return Math.max(0, ...type.entryTypes.map(listDepth));
  if ("keyType" in type) return 1 + Math.max(listDepth(type.keyType), listDepth(type.valueType));
  return "valueType" in type ? 1 + listDepth(type.valueType) : 0;
}
