import { rm } from "node:fs/promises";
import pMap from "p-map";
import type { OpenPiece } from "../../sql/row-source.ts";
import type { Session } from "../../sql/session.ts";
import type { Location } from "../../storage/location.ts";
import { ObjectNotFoundError } from "../../storage/object-store.ts";
import type { DeletionVectorDescriptor, PartitionValues } from "../actions.ts";
import { columnId, type Field, physicalName } from "../schema.ts";
import type { Snapshot } from "../snapshot.ts";
import { readDeletionVector } from "../vectors/deletion-vector.ts";
import { selectColumns } from "./columns.ts";
import { nameDamagedFile } from "./damaged-file.ts";
import { groupBySize } from "./groups.ts";
import { groupByLayout } from "./layouts.ts";
import { MissingFileError } from "./missing-file-error.ts";
import { assertPartitionValues } from "./partitions.ts";
import { KEEP_ALL, maskCondition, type RowMask, SEGMENT_BYTES } from "./row-mask.ts";
import { selectFrom, selectNothing } from "./select.ts";
import { type ColumnFilter, pathInPlace, type Slice, sliceCondition, stageParquet } from "./stage.ts";

export { FILE_INDEX, ROW_POSITION } from "./select.ts";

const PARALLEL_FETCHES = 8;

/** A table, and the schema to read its files by. */
export type ScanSource = Pick<Snapshot, "table" | "metadata">;

/** An add, remove or cdc action, as far as a scan needs it. */
export interface ScanFile {
  readonly path: string;
  readonly partitionValues: PartitionValues;
  readonly size?: number;
  readonly deletionVector?: DeletionVectorDescriptor;
  /** Reads just the rows that this vector marks, whatever `deletionVector` says. */
  readonly onlyRows?: DeletionVectorDescriptor;
  /** Fetches and reads just these row groups. Such a file is scanned alone. */
  readonly slice?: Slice;
}

export interface ScanOptions {
  /** Top-level columns, in the order wanted. The default is all. */
  readonly columns?: readonly string[];
  /** Columns that files may have beyond the schema, such as materialised row ids. They match by name in any mode. */
  readonly hiddenColumns?: readonly Field[];
  readonly withPosition?: boolean;
}

/** Rows keep their order within a file, and files theirs unless their Parquet schemas differ. */
export type Scan = OpenPiece;

export interface OpenFile extends ScanFile {
  readonly index: number;
  readonly location: Location;
  readonly localPath: string;
  readonly mask: RowMask;
}

/**
 * The rows of some of a table's files: with logical names and current types, partition values filled in and deletion
 * vectors applied. Remote files are staged in scratch space, so pass groups of a bounded size (see `groupFiles`).
 */
export async function scanFiles(
  session: Session,
  source: ScanSource,
  files: readonly ScanFile[],
  options: ScanOptions = {},
): Promise<Scan> {
  if (files.length > 1 && files.some(({ slice }) => slice)) throw new RangeError("A slice must be scanned alone.");
  const fields = selectColumns(source, options.columns);
  await assertPartitionValues(session, source, files, fields);
  const wanted = columnFilter(source, fields, options);
  const staged: string[] = [];
  const variables: string[] = [];
  const release = async (): Promise<void> => {
    await Promise.all(staged.map((path) => rm(path, { force: true })));
    for (const variable of variables) await session.run(`RESET VARIABLE ${variable}`);
  };

  const holdBits = async (bits: Uint8Array): Promise<string> => {
    const variable = session.uniqueName("mask");
    variables.push(variable);
    await session.run(`SET VARIABLE ${variable} = $1::BIT`, [session.duckdb.blobValue(bits)]);
    return `getvariable('${variable}')`;
  };

  const open = async (file: ScanFile, index: number): Promise<OpenFile> => {
    const location = source.table.fileAt(file.path);
    const inPlace = pathInPlace(location);
    const localPath = inPlace ?? session.scratchPath(".parquet");
    if (inPlace === undefined) {
      staged.push(localPath);
      await stageParquet(location, file.size, localPath, wanted, file.slice).catch((error: unknown) => {
        throw error instanceof ObjectNotFoundError ? new MissingFileError(source.table, location) : error;
      });
    } else if ((await location.stat()) === undefined) {
      throw new MissingFileError(source.table, location);
    }
    const deletionVector = file.onlyRows ?? file.deletionVector;
    const marked = deletionVector && (await readDeletionVector(source.table, { path: file.path, deletionVector }));
    const mask = marked === undefined ? KEEP_ALL : { bits: marked.bits, keepsMarked: file.onlyRows !== undefined };
    return { ...file, index, location, localPath, mask };
  };

  let opened: OpenFile[] = [];
  try {
    opened = await pMap(files, open, { concurrency: PARALLEL_FETCHES });
    const selects: string[] = [];
    for (const [layout, group] of await groupByLayout(session, opened)) {
      for (const part of groupBySize(group, ({ mask }) => mask.bits.length, SEGMENT_BYTES)) {
        const select = selectFrom(session, source, layout, part, fields, options);
        const masks = part.map(({ mask }) => mask);
        const conditions = part.flatMap(({ slice }) => (slice ? [sliceCondition(slice)] : []));
        if (masks.some((mask) => mask !== KEEP_ALL)) conditions.push(await maskCondition(masks, holdBits));
        selects.push(conditions.length > 0 ? `${select} WHERE ${conditions.join(" AND ")}` : select);
      }
    }
    const relation = `(${selects.join(" UNION ALL ") || selectNothing(fields, options)})`;
    const explain = (error: unknown): Promise<unknown> => nameDamagedFile(session, opened, wanted, error, relation);
    return { relation, localPaths: opened.map(({ localPath }) => localPath), explain, release };
  } catch (error) {
    const explained = await nameDamagedFile(session, opened, wanted, error);
    await release();
    throw explained;
  }
}

/** Undefined where every column is wanted. */
function columnFilter(
  { metadata }: ScanSource,
  fields: readonly Field[],
  options: ScanOptions,
): ColumnFilter | undefined {
  if (fields.length === metadata.schema.fields.length) return undefined;
  const names = new Set(
    [...fields, ...(options.hiddenColumns ?? [])].map((field) => physicalName(field).toLowerCase()),
  );
  const ids = new Set(fields.map(columnId));
  return ({ name, fieldId }) => names.has(name.toLowerCase()) || (fieldId !== undefined && ids.has(fieldId));
}
