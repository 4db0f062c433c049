/** Hits are the entries of a column that some values meet. */
import type { AddFile } from "../delta/actions.ts";
import { type Bounds, fileBounds } from "../delta/scan/file-bounds.ts";
import { field } from "../delta/schema.ts";
import type { Snapshot } from "../delta/snapshot.ts";
import { literal } from "../sql/quote.ts";
import type { Session } from "../sql/session.ts";
import { numbersRelation } from "./catalogue.ts";
import type { IndexColumn } from "./columns.ts";
import { entryColumns, filesInRange } from "./entries.ts";
import { FILTER_SIZES, filterBit, keyOf, sortable } from "./keys.ts";
import { readRuns } from "./runs.ts";

/** Up to this many keys go into the statement itself, where DuckDB skips row groups by each of them. */
const LISTED_KEYS = 500;
/** Up to this many hits are fetched with their keys. */
const FEW_HITS = 1000;

type Key = string | bigint;

export interface Search {
  readonly index: Snapshot;
  /** The index's files that have the column's entries. */
  readonly runs: readonly AddFile[];
  readonly column: IndexColumn;
  /** A relation of one column, in the indexed column's type. */
  readonly values: string;
  /** For `latest_by`: a key's hits count only if they are no older than its newest one in these files. */
  readonly newestAmong?: readonly number[];
}

/** The numbers of the files with a hit, each with the keys that it holds if the hits are few and exact. */
export async function filesHit(session: Session, search: Search): Promise<Map<number, string[] | undefined>> {
  const { column, newestAmong } = search;
  const hits = await hitsOf(session, search);
  if (hits === undefined) return new Map();
  const isExact = column.spec.kind === "values" && newestAmong === undefined;
  const found =
    (isExact && (await keysByFile(session, column, hits))) ||
    (await filesIn(session, newestAmong ? newest(column, hits, newestAmong) : hits));
  await session.run(`DROP TABLE ${hits}`);
  return found;
}

async function keysByFile(session: Session, column: IndexColumn, hits: string) {
  const rows = await session.rows<{ key: Key; file: bigint }>(
    `SELECT ${entryColumns(column)[0]} AS key, file FROM ${hits} LIMIT ${FEW_HITS + 1}`,
  );
  if (rows.length > FEW_HITS) return undefined;
  const keys = new Map<number, string[]>();
  for (const { key, file } of rows) keys.set(Number(file), [...(keys.get(Number(file)) ?? []), String(key)]);
  return keys;
}

async function filesIn(session: Session, hits: string): Promise<Map<number, undefined>> {
  const [found] = await session.rows<{ ids: string | null }>(
    `SELECT string_agg(file) AS ids FROM (SELECT DISTINCT file FROM ${hits})`,
  );
  return new Map(found?.ids?.split(",").map((id) => [Number(id), undefined]));
}

function newest(column: IndexColumn, hits: string, trusted: readonly number[]): string {
  const [key, , max] = entryColumns(column);
  if (column.time === undefined || max === undefined) return hits;
  const time = sortable(max, column.time.sqlType);
  return `(
    FROM ${hits} LEFT JOIN (
      SELECT ${key}, max(${time}) AS newest FROM ${hits} SEMI JOIN ${numbersRelation(trusted, "file")} USING (file)
      GROUP BY ALL) USING (${key})
    WHERE newest IS NULL OR ${time} >= newest)`;
}

/** A temporary table, or undefined where there can be no hits. */
async function hitsOf(session: Session, { index, runs, column, values }: Search): Promise<string | undefined> {
  const { kind } = column.spec;
  const columns = entryColumns(column);
  const [key] = columns;
  let probes = `(SELECT ${keyOf("value", column.sqlType)} AS key FROM ${values} AS given(value) WHERE value IS NOT NULL)`;
  if (kind === "bloom") {
    const sizes = numbersRelation(filterSizesIn(index, runs), "size");
    probes = `(SELECT ${filterBit("key", "size")} AS key FROM ${probes}, ${sizes})`;
  }
  const listed = async (keys: string) => (kind === "range" ? undefined : fewKeys(session, keys));
  let few = await listed(probes);
  const [keys, hits] = [few ? undefined : session.uniqueName("keys"), session.uniqueName("hits")];
  if (keys) {
    await session.run(`CREATE TEMP TABLE ${keys} AS SELECT DISTINCT key, key AS ${key} FROM ${probes}`);
    few = await listed(keys);
  }

  const { files, select } = few
    ? byList(index, runs, key, few)
    : await byTable(session, index, runs, column, String(keys));
  let into = `CREATE TEMP TABLE ${hits} AS`;
  await readRuns(session, index, files, columns, async (entries) => {
    await session.run(`${into} ${select(entries)}`);
    into = `INSERT INTO ${hits}`;
  });
  if (keys) await session.run(`DROP TABLE ${keys}`);
  return files.length > 0 ? hits : undefined;
}

/** Which of the runs' files to read, and a query for the hits among their entries. */
interface Probe {
  readonly files: readonly AddFile[];
  select(entries: string): string;
}

function byList(index: Snapshot, runs: readonly AddFile[], key: string, keys: readonly Key[]): Probe {
  return {
    files: runs.filter((add) => mayHoldAny(fileBounds(index, add, key), keys)),
    select: (entries) => `FROM ${entries} WHERE ${key} IN (${keys.map((each) => literal(String(each))).join(", ")})`,
  };
}

async function byTable(
  session: Session,
  index: Snapshot,
  runs: readonly AddFile[],
  column: IndexColumn,
  keys: string,
): Promise<Probe> {
  if (column.spec.kind === "range") return { files: runs, select: (entries) => filesInRange(column, entries, keys) };
  const { filesHoldingKeys, keyRanges } = await import("../delta/merge/key-ranges.ts");
  const [key] = entryColumns(column);
  const fields = [field(key, key === "key_text" ? "string" : "long")];
  const ranges = await keyRanges(session, keys, fields);
  return {
    files: await filesHoldingKeys(session, index.metadata, runs, keys, fields, ranges),
    select: (entries) => `FROM ${entries} WHERE ${key} IN (SELECT key FROM ${keys})`,
  };
}

/** Undefined where there are too many to list. */
async function fewKeys(session: Session, keys: string): Promise<Key[] | undefined> {
  const rows = await session.rows<{ key: Key }>(`SELECT key FROM ${keys} LIMIT ${LISTED_KEYS + 1}`);
  return rows.length > LISTED_KEYS ? undefined : [...new Set(rows.map(({ key }) => key))];
}

function mayHoldAny({ min, max }: Bounds, keys: readonly Key[]): boolean {
  // Statistics order text by its UTF-8.
  const compare = (key: Key, bound: string): number =>
    typeof key === "string" ? Buffer.compare(Buffer.from(key), Buffer.from(bound)) : Number(key - BigInt(bound));
  return keys.some(
    (key) => (min === undefined || compare(key, min) >= 0) && (max === undefined || compare(key, max) <= 0),
  );
}

/** A bit's number tells the size of its filter, so the statistics tell which sizes there can be. */
function filterSizesIn(index: Snapshot, files: readonly AddFile[]): number[] {
  const sizes = new Set<number>();
  const sizeAt = (bit: string): number => BigInt(bit).toString(2).length - 1;
  for (const add of files) {
    const { min, max } = fileBounds(index, add, "key_number");
    const last = max === undefined ? FILTER_SIZES.most : sizeAt(max);
    for (let size = min === undefined ? FILTER_SIZES.least : sizeAt(min); size <= last; size++) sizes.add(size);
  }
  return [...sizes];
}
