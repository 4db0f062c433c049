import { FormatNotSupportedError, ReadOperationError } from "../../runtime/errors.ts";
import { assertListDepth } from "../../sql/list-depth.ts";
import { identifier, readParquet } from "../../sql/quote.ts";
import type { Session } from "../../sql/session.ts";
import { toDdl } from "../ddl.ts";
import { columnMappingMode } from "../properties.ts";
import { columnId, type Field, physicalName } from "../schema.ts";
import { type Conformer, conform, findStored, nullOf } from "./conform.ts";
import type { Layout } from "./layouts.ts";
import { isPartitionColumn, partitionColumn } from "./partitions.ts";
import { perFile } from "./row-mask.ts";
import type { OpenFile, ScanOptions, ScanSource } from "./scan-files.ts";

/** With `withPosition`: the index in `files` of a row's file, and the row's physical position in it. Both BIGINT. */
export const FILE_INDEX = "_hublake_file_index";
export const ROW_POSITION = "_hublake_row_position";

/** Reads files that share a layout. */
export function selectFrom(
  session: Session,
  { metadata }: ScanSource,
  layout: Layout,
  files: readonly OpenFile[],
  fields: readonly Field[],
  { hiddenColumns = [], withPosition }: ScanOptions,
): string {
  const first = files[0]?.location;
  const mode = columnMappingMode(metadata);
  if (mode === "id" && layout.namesById.size === 0) {
    throw new FormatNotSupportedError(`${first} has no Parquet field ids, but its table maps columns by id.`);
  }
  const storedName = (field: Field): string | undefined =>
    mode === "id" ? layout.namesById.get(columnId(field) ?? -1) : physicalName(field);

  const names = layout.columns.map(({ name }) => name);
  const stored = (field: Field, name: string | undefined): string => {
    const place = findStored(names, name);
    const column = layout.columns[place];
    if (column === undefined) return nullOf(field.type);
    assertListDepth({ name: field.name, type: column.type });
    const refuse: Conformer["refuse"] = (type, wanted) => {
      const problem = `${first} holds ${type} in column ${field.name}, where its table's schema says ${toDdl(wanted)}.`;
      throw new ReadOperationError(problem, { fix: "Reading it would change its values: rewrite the file." });
    };
    return conform(`c${place}`, column.type, field.type, {
      duckdb: session.duckdb,
      julian: layout.julian,
      storedName,
      refuse,
    });
  };

  const columns = [
    ...fields.map((field) => {
      const isPartition = isPartitionColumn(metadata, field);
      return [isPartition ? partitionColumn(field, files) : stored(field, storedName(field)), field.name] as const;
    }),
    ...hiddenColumns.map((field) => [stored(field, field.name), field.name] as const),
  ].map(([value, name]) => `${value} AS ${identifier(name)}`);
  if (withPosition || columns.length === 0) {
    const indexes = files.map(({ index }) => String(index));
    columns.push(`${perFile(indexes, "BIGINT")} AS ${FILE_INDEX}`, `file_row_number AS ${ROW_POSITION}`);
  }
  // Parquet's maxima leave NaN out, and DuckDB would skip row groups by them. Positional names keep a column
  // called file_index from hiding DuckDB's own.
  const parquet = readParquet(
    files.map(({ localPath }) => localPath),
    ["can_have_nan = true"],
  );
  return `SELECT ${columns.join(", ")} FROM ${parquet} AS stored(${names.map((_, place) => `c${place}`).join(", ")})`;
}

export function selectNothing(fields: readonly Field[], { hiddenColumns = [], withPosition }: ScanOptions): string {
  const columns = [...fields, ...hiddenColumns].map(({ name, type }) => `${nullOf(type)} AS ${identifier(name)}`);
  if (withPosition || columns.length === 0) columns.push(`0::BIGINT AS ${FILE_INDEX}`, `0::BIGINT AS ${ROW_POSITION}`);
  return `SELECT ${columns.join(", ")} WHERE false`;
}
