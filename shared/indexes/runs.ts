/**
 * An index is one Delta table, partitioned into parts: the list of files, the files added by hand, and the entries of
 * each column. A part is a few sorted runs, and a run is cut into small files whose statistics tell their keys.
 */
import { rm, stat } from "node:fs/promises";
import pMap from "p-map";
import { countOf } from "../datasets/relation.ts";
import type { AddFile, Metadata } from "../delta/actions.ts";
import { parseDdl } from "../delta/ddl.ts";
import { newMetadata } from "../delta/metadata.ts";
import { groupFiles } from "../delta/scan/groups.ts";
import type { ScanSource } from "../delta/scan/scan-files.ts";
import type { Snapshot } from "../delta/snapshot.ts";
import { statsJson } from "../delta/stats.ts";
import type { DeltaTable } from "../delta/table.ts";
import { withScan } from "../delta/write/copy-files.ts";
import { newDataFile } from "../delta/write/data-files.ts";
import { chunksOf } from "../delta/write/scratch-files.ts";
import { literal } from "../sql/quote.ts";
import type { Session } from "../sql/session.ts";

export const FILES_PART = "files";
export const ADDED_PART = "added";

const SCHEMA = parseDdl(`
  part STRING, file BIGINT, key_number BIGINT, key_text STRING, max_number BIGINT, max_text STRING,
  name STRING, version STRING, column_ids ARRAY<BIGINT>, value_counts ARRAY<BIGINT>, regular_ids ARRAY<BIGINT>`);
const RUN_TAG = "hublake.run";
/** A look-up fetches one file of each run for a key, and decodes one row group of it. */
const FILE_ROWS = 2 ** 18;
const ROW_GROUP_ROWS = 2 ** 14;
const PARALLEL_UPLOADS = 4;

export function indexMetadata({ runtime }: DeltaTable): Metadata {
  return newMetadata(runtime, { schema: SCHEMA, partitionColumns: ["part"] });
}

export function columnPart(id: number): string {
  return `column-${id}`;
}

export function partOf(add: AddFile): string {
  return add.partitionValues.part ?? "";
}

export function runOf(add: AddFile): string {
  return add.tags?.[RUN_TAG] ?? add.path;
}

export async function filesOfPart(index: Snapshot | undefined, part: string): Promise<AddFile[]> {
  return ((await index?.files()) ?? []).filter((add) => partOf(add) === part);
}

/** Runs `work` on the rows of some of an index's files, a bounded group at a time. */
export async function readRuns(
  session: Session,
  index: ScanSource,
  files: readonly AddFile[],
  columns: readonly string[],
  work: (relation: string) => Promise<unknown>,
): Promise<void> {
  // An index's own schema may lack `regular_ids`, which then reads as null.
  const source = { table: index.table, metadata: { ...index.metadata, schema: SCHEMA } };
  for (const group of groupFiles(files)) await withScan(session, source, group, { columns }, work);
}

export interface RunRequest {
  readonly part: string;
  readonly query: string;
  /** What the rows are sorted by, before their file. */
  readonly key?: string;
  /** Keeps one row for each key and file. */
  readonly distinct?: boolean;
  /** Is given the rows that are stored, as a table. */
  readonly inspect?: (rows: string) => Promise<void>;
}

/** Sorts a query's rows, and stores them as a new run for the caller to commit. */
export async function writeRun(session: Session, table: DeltaTable, request: RunRequest): Promise<AddFile[]> {
  const { part, query, key = "file", distinct, inspect } = request;
  let sorted = session.uniqueName("run");
  await session.run(`CREATE TEMP TABLE ${sorted} AS FROM (${query}) ORDER BY ${key}, file`);
  if (distinct) sorted = await withoutRepeats(session, sorted, key);
  await inspect?.(sorted);
  const total = await countOf(session, sorted);
  const ends = await session.rows<{ key: string }>(`
    SELECT ${key}::VARCHAR AS key FROM ${sorted}
    WHERE rowid % ${FILE_ROWS} IN (0, ${FILE_ROWS - 1}) OR rowid = ${total - 1} ORDER BY rowid`);
  const tags = { [RUN_TAG]: table.runtime.ids.uuid() };
  const type = { kind: key === "key_text" ? "string" : "long" } as const;

  const store = async (first: number, place: number): Promise<AddFile> => {
    const { location, describe } = newDataFile(table, { part });
    const path = session.scratchPath(".parquet");
    const rows = `FROM ${sorted} WHERE rowid >= ${first} AND rowid < ${first + FILE_ROWS}`;
    const bounds = { min: ends[2 * place]?.key, max: (ends[2 * place + 1] ?? ends.at(-1))?.key };
    // Version 2 stores sorted numbers as their differences.
    await session.run(`
      COPY (${rows}) TO ${literal(path)}
      (FORMAT parquet, COMPRESSION snappy, PARQUET_VERSION v2, ROW_GROUP_SIZE ${ROW_GROUP_ROWS}, WRITE_BLOOM_FILTER false
       ${key === "key_number" ? ", DICTIONARY_SIZE_LIMIT 0" : ""})`);
    const { size } = await stat(path);
    await location.put(chunksOf(path));
    await rm(path);
    const stats = statsJson(Math.min(FILE_ROWS, total - first), [{ path: [key], type, ...bounds, nullCount: 0 }]);
    return { ...describe(size, stats), tags };
  };
  const firsts = Array.from({ length: Math.ceil(total / FILE_ROWS) }, (_, place) => place * FILE_ROWS);
  const adds = await pMap(firsts, store, { concurrency: PARALLEL_UPLOADS });
  await session.run(`DROP TABLE ${sorted}`);
  return adds;
}

/** A pass of its own, since comparing each row with the one before would keep the sort to one thread. */
async function withoutRepeats(session: Session, sorted: string, key: string): Promise<string> {
  const isRepeat = `coalesce(${key} = lag(${key}) OVER () AND file = lag(file) OVER (), false)`;
  if ((await session.rows(`SELECT true FROM ${sorted} QUALIFY ${isRepeat} LIMIT 1`)).length === 0) return sorted;
  const fewer = session.uniqueName("run");
  await session.run(`CREATE TEMP TABLE ${fewer} AS FROM ${sorted} QUALIFY NOT ${isRepeat}; DROP TABLE ${sorted}`);
  return fewer;
}
