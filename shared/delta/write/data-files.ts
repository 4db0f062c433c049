import { mkdir, rm } from "node:fs/promises";
import pMap from "p-map";
import { identifier } from "../../sql/quote.ts";
import type { Session } from "../../sql/session.ts";
import type { AddFile, ChangeFile, Metadata, PartitionValues } from "../actions.ts";
import { dataFilePath } from "../paths.ts";
import { isEnabled } from "../properties.ts";
import { assertWritable, hasFeature, protocolFor } from "../protocol.ts";
import { CHANGE_TYPE } from "../scan/changes.ts";
import type { Snapshot } from "../snapshot.ts";
import type { DeltaTable } from "../table.ts";
import { completeRows, typeRows } from "./conform.ts";
import { EarlyUploads } from "./early-uploads.ts";
import { keepingNegativeZero } from "./negative-zero.ts";
import { targetFileBytes } from "./packing.ts";
import { fixedPartition, partitionFields, partitionKeys } from "./partitions.ts";
import { fieldIds, physicalColumn } from "./physical.ts";
import { reportingRefusals } from "./refusal.ts";
import { chunksOf, type ScratchFile, writeScratchFiles } from "./scratch-files.ts";
import { assertFiniteTimes, statisticsOf } from "./statistics.ts";

/** A table as a write will leave it. A snapshot is one. */
export type WriteTarget = Pick<Snapshot, "table" | "protocol" | "metadata">;

export interface StoreOptions {
  /** Columns outside the schema that the files hold too, such as row ids. */
  readonly hidden?: readonly string[];
  /** The partition of every row, where that is known. */
  readonly partitionValues?: PartitionValues;
  readonly ordered?: boolean;
  readonly targetBytes?: number;
}

const CHANGE_FOLDER = "_change_data/";
const PARALLEL_UPLOADS = 4;

export function writeTarget(table: DeltaTable, base: Snapshot | undefined, metadata: Metadata): WriteTarget {
  return { table, metadata, protocol: protocolFor(metadata, base?.protocol) };
}

/**
 * Writes rows as data files of a table, for the caller to commit. Columns are matched by name, and those that the
 * rows lack are generated, take their default or are null. A row that breaks a rule of the table fails the whole call.
 */
export async function writeDataFiles(session: Session, target: WriteTarget, relation: string): Promise<AddFile[]> {
  assertWritable(target, "append");
  const rows = await typeRows(session, target.metadata, relation);
  return storeRows(session, target, completeRows(target.metadata, rows));
}

/** Writes rows that have all of the table's columns already, in its types. */
export function storeRows(
  session: Session,
  target: WriteTarget,
  relation: string,
  options: StoreOptions = {},
): Promise<AddFile[]> {
  return store(session, target, relation, "", options);
}

export function hasChangeFeed(metadata: Metadata): boolean {
  return isEnabled(metadata, "delta.enableChangeDataFeed");
}

/** Writes rows of the change feed: the table's columns, and `_change_type`. */
export async function storeChanges(session: Session, target: WriteTarget, relation: string): Promise<ChangeFile[]> {
  const files = await store(session, target, relation, CHANGE_FOLDER, { hidden: [CHANGE_TYPE] });
  return files.map(({ path, partitionValues, size }) => ({ path, partitionValues, size }));
}

/** The place of a new file, and its action once it is written. */
export function newDataFile(table: DeltaTable, partitionValues: PartitionValues, prefix = "") {
  const { relative, logPath } = dataFilePath(partitionValues, `part-${table.runtime.ids.uuid()}.snappy.parquet`);
  const describe = (size: number, stats: string): AddFile => {
    const modificationTime = table.runtime.clock.now();
    return { path: prefix + logPath, partitionValues, size, modificationTime, dataChange: true, stats };
  };
  return { location: table.location.child(prefix + relative), describe };
}

/** Clears away new files that are certain never to be committed. Whatever it misses is left to vacuum. */
export async function discardFiles(table: DeltaTable, files: readonly { readonly path: string }[]): Promise<void> {
  const discard = ({ path }: { path: string }) => table.fileAt(path).delete();
  await pMap(files, discard, { concurrency: PARALLEL_UPLOADS, stopOnError: false }).catch(() => {});
}

async function store(
  session: Session,
  { table, metadata, protocol }: WriteTarget,
  relation: string,
  prefix: string,
  { hidden = [], partitionValues, ordered, targetBytes = targetFileBytes(metadata) }: StoreOptions,
): Promise<AddFile[]> {
  const leftOut = hasFeature(protocol, "materializePartitionColumns") ? [] : partitionFields(metadata);
  const fields = metadata.schema.fields.filter((field) => !leftOut.includes(field) && field.type.kind !== "void");
  const keys = partitionValues
    ? fixedPartition(partitionValues)
    : await reportingRefusals(String(table), () => partitionKeys(session, metadata, relation));
  const columns = [
    ...fields.map(physicalColumn),
    ...hidden.map(identifier),
    ...keys.columns.map(({ name, sql }) => `${sql} AS ${name}`),
  ];
  const layout = { targetBytes, ordered, fieldIds: fieldIds(fields), keys: keys.columns.map(({ name }) => name) };

  const early = new EarlyUploads(() => newDataFile(table, keys.valuesOf(new Map()), prefix));
  const prepare = async (file: ScratchFile) => {
    assertFiniteTimes(metadata, file);
    return { file, partition: keys.valuesOf(file.keys), stats: await statisticsOf(session, metadata, file) };
  };
  const upload = async ({ file, partition, stats }: Awaited<ReturnType<typeof prepare>>): Promise<AddFile> => {
    const { place = newDataFile(table, partition, prefix), isStored = false } = early.claim(file) ?? {};
    const add = place.describe(file.bytes, stats);
    if (!isStored) await place.location.put(chunksOf(file.path));
    return add;
  };

  const folder = session.scratchPath();
  const clear = () => rm(folder, { recursive: true, force: true });
  const write = async (filter: string, dictionaries: boolean): Promise<ScratchFile[]> => {
    await clear();
    await mkdir(folder);
    const query = `SELECT ${columns.join(", ")} FROM ${relation} ${filter} ${keys.order}`;
    return early.during(folder, writeScratchFiles(session, query, folder, { ...layout, dictionaries }));
  };
  try {
    const files = await reportingRefusals(String(table), () => keepingNegativeZero(fields, write));
    return await pMap(await pMap(files, prepare, { concurrency: 1 }), upload, { concurrency: PARALLEL_UPLOADS });
  } finally {
    await early.discard();
    await clear();
  }
}
