import { CannotThinError, type ThinColumn, thinFile } from "../../formats/parquet/thin/thin-file.ts";
import { ObjectNotFoundError } from "../../storage/object-store.ts";
import type { AddFile } from "../actions.ts";
import { fileBounds } from "../scan/file-bounds.ts";
import type { DataType } from "../schema.ts";
import { type Bound, type ColumnStats, statsJson } from "../stats.ts";
import type { RowSet } from "../vectors/row-set.ts";
import { newDataFile, type WriteTarget } from "./data-files.ts";
import { floatBounds, indexedLeaves, isFloat } from "./statistics.ts";

/** Each takes 8 bytes here, and a bit in a full rewrite. */
const MAX_GONE = 2 ** 23;

/** The quick way to a copy of one of our own files without the rows in `gone`. Undefined where it does not apply. */
export async function thinCopy(target: WriteTarget, file: AddFile, gone: RowSet): Promise<AddFile | undefined> {
  if (gone.size > MAX_GONE) return undefined;
  const { table, metadata } = target;
  const { location, describe } = newDataFile(table, file.partitionValues);
  try {
    const { rows, bytes, columns } = await thinFile(
      table.fileAt(file.path),
      file.size,
      location,
      Float64Array.from(gone),
    );
    const byPath = new Map(columns.map((column) => [JSON.stringify(column.path), column]));
    const stats = indexedLeaves(metadata).flatMap(({ logical, path, type }): ColumnStats[] => {
      const column = byPath.get(JSON.stringify(path));
      if (column === undefined) return [];
      const bounds = { min: boundOf(type, column, "min"), max: boundOf(type, column, "max") };
      if (!isFloat(type)) return [{ path, type, nullCount: column.nulls, ...bounds }];
      // Parquet's bounds do not tell of a NaN, but the original has none in the log if it holds one.
      const mayHoldNaN = fileBounds(target, file, logical).maxBesidesNaN === undefined;
      return [{ path, type, nullCount: column.nulls, ...(mayHoldNaN ? {} : floatBounds(bounds)) }];
    });
    return describe(bytes, statsJson(rows, stats));
  } catch (error) {
    if (!(error instanceof CannotThinError || error instanceof ObjectNotFoundError)) throw error;
    table.runtime.log.debug(`Rewriting ${file.path} in full: ${error.message}`);
    return undefined;
  }
}

function boundOf({ kind }: DataType, column: ThinColumn, side: "min" | "max"): Bound | undefined {
  const value = column[side];
  if (value === undefined || typeof value === "object") return kind === "string" ? value?.toString() : undefined;
  if (kind === "timestamp" || kind === "timestamp_ntz") return column.isMicroseconds ? value : undefined;
  if (column.scale === 0) return value;
  const digits = String(value)
    .replace("-", "")
    .padStart(column.scale + 1, "0");
  return `${value < 0 ? "-" : ""}${digits.slice(0, -column.scale)}.${digits.slice(-column.scale)}`;
}
