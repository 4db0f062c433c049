import { countOf } from "../datasets/relation.ts";
import type { AddFile } from "../delta/actions.ts";
import { groupBySize } from "../delta/scan/groups.ts";
import { perFile } from "../delta/scan/row-mask.ts";
import type { DeltaTable } from "../delta/table.ts";
import { emptyRelation } from "../sql/row-source.ts";
import type { Session } from "../sql/session.ts";
import { blameUserSql } from "../sql/sql-error.ts";
import { sparingBadFiles } from "./blame.ts";
import { gone, type Listed, writeListings } from "./catalogue.ts";
import { bindColumns, type IndexColumn } from "./columns.ts";
import { gathering, writeEntries } from "./entries.ts";
import type { Task } from "./plan.ts";
import { FILES_PART } from "./runs.ts";
import { type Failure, FILE_PLACE, type Reader, type Source } from "./source.ts";
import type { IndexSpec } from "./spec.ts";
import { type IndexState, storedId } from "./state.ts";

/** Plain JSON. Its files are written, and await their commit. */
export interface Built {
  readonly adds: readonly AddFile[];
  readonly indexed: number;
  readonly backfilled: number;
  /** How many new files stay unindexed, since they are unreadable or changed while they were read. */
  readonly missed: number;
  readonly failed: readonly Failure[];
}

export interface BuildJob {
  readonly spec: IndexSpec;
  readonly table: DeltaTable;
  readonly source: Source;
  /** The plan's. */
  readonly state: IndexState;
}

/** Files are read this many bytes at a time, which bounds the work that a bad one makes us repeat. */
const STEP_BYTES = 256 * 2 ** 20;
const STEP_FILES = 1000;
/** Once this many rows have gathered they are sorted into a run. DuckDB spills what memory cannot hold. */
const RUN_ROWS = 2 ** 23;

/** Reads each file once for all of its columns, and writes their entries. It is safe to repeat. */
export async function buildEntries(session: Session, job: BuildJob, tasks: readonly Task[]): Promise<Built> {
  if (tasks.length === 0) return joinBuilt([]);
  const { spec, table, source, state } = job;
  const reader = await source.reader(session, state.sourceColumns);
  const bound = await bindColumns(session, reader, spec.columns);
  const results: Built[] = [];
  let done = 0;
  for (const key of new Set(tasks.map(({ columnIds }) => columnIds.join()))) {
    const alike = tasks.filter(({ columnIds }) => columnIds.join() === key);
    const wanted = bound.map((column) => [storedId(state, column) ?? 0, column] as const);
    const columns = new Map(wanted.filter(([id]) => alike[0]?.columnIds.includes(id)));
    let batch: Batch | undefined;
    for (const step of groupBySize(alike, ({ file }) => Math.max(file.size, STEP_BYTES / STEP_FILES), STEP_BYTES)) {
      batch ??= await Batch.start(session, job, reader, columns);
      await batch.read(step);
      done += step.length;
      table.runtime.log.progress({ task: spec.name, done, total: tasks.length, unit: "files" });
      if ((await batch.rows()) < RUN_ROWS) continue;
      results.push(await batch.write());
      batch = undefined;
    }
    if (batch) results.push(await batch.write());
  }
  return joinBuilt(results);
}

export function joinBuilt(results: readonly Built[]): Built {
  const total = (count: "indexed" | "backfilled" | "missed") => results.reduce((sum, built) => sum + built[count], 0);
  return {
    adds: results.flatMap(({ adds }) => adds),
    failed: results.flatMap(({ failed }) => failed),
    indexed: total("indexed"),
    backfilled: total("backfilled"),
    missed: total("missed"),
  };
}

/** The indexed values of some files, gathered in a temporary table, to become one run of each column. */
class Batch {
  readonly #session: Session;
  readonly #job: BuildJob;
  readonly #reader: Reader;
  readonly #columns: ReadonlyMap<number, IndexColumn>;
  readonly #gathered: string;
  readonly #read = new Set<Task>();
  readonly #regular = new Set<Task>();
  readonly #failed = new Map<Task, Failure>();

  private constructor(session: Session, job: BuildJob, reader: Reader, columns: ReadonlyMap<number, IndexColumn>) {
    this.#session = session;
    this.#job = job;
    this.#reader = reader;
    this.#columns = columns;
    this.#gathered = session.uniqueName("gathered");
  }

  static async start(session: Session, job: BuildJob, reader: Reader, columns: ReadonlyMap<number, IndexColumn>) {
    const batch = new Batch(session, job, reader, columns);
    await session.run(`CREATE TEMP TABLE ${batch.#gathered} AS ${batch.#select("0::BIGINT", emptyRelation(reader))}`);
    return batch;
  }

  async read(tasks: readonly Task[]): Promise<void> {
    const { source } = this.#job;
    const fail = (task: Task, reason: string) => this.#failed.set(task, { path: source.pathOf(task.file), reason });
    await sparingBadFiles(
      tasks,
      (some) => this.#gather(some),
      (task, { message }) => fail(task, message),
    );
    // Entries of the new content under the old version would be wrong if the old content ever came back.
    const overwritten = new Set(await source.overwritten(tasks.map(({ file }) => file)));
    const changed = tasks.filter((task) => overwritten.has(task.file) && !this.#failed.has(task));
    for (const task of changed) fail(task, "It changed while it was being read. The next refresh takes it.");
    await this.#forget(changed);
    for (const task of tasks) if (!this.#failed.has(task)) this.#read.add(task);
  }

  rows(): Promise<number> {
    return countOf(this.#session, this.#gathered);
  }

  async write(): Promise<Built> {
    const [session, { table }] = [this.#session, this.#job];
    const adds: AddFile[] = [];
    const counts: Map<number, number>[] = [];
    for (const [id, column] of this.#columns) {
      const written = await writeEntries(session, table, id, column, this.#gathered);
      adds.push(...written.adds);
      counts.push(written.counts);
    }
    await session.run(`DROP TABLE ${this.#gathered}`);

    const columnIds = [...this.#columns.keys()];
    const read = [...this.#read];
    const listings = read.map((task): Listed => {
      const { id, file } = task;
      const valueCounts = counts.map((byFile) => byFile.get(id) ?? 0);
      const regularIds = this.#regular.has(task) ? columnIds : undefined;
      return { id, name: file.name, version: file.version, columnIds, valueCounts, regularIds };
    });
    const missed = [...this.#failed.keys()].filter(({ isBackfill }) => !isBackfill);
    // An earlier version of a missed file may be listed.
    if (read.length > 0) listings.push(...missed.map(({ id, file }) => gone(file.name, id)));
    adds.push(...(await writeListings(session, table, FILES_PART, listings)));
    const backfilled = read.filter(({ isBackfill }) => isBackfill).length;
    const failed = [...this.#failed.values()];
    return { adds, indexed: read.length - backfilled, backfilled, missed: missed.length, failed };
  }

  async #gather(tasks: readonly Task[]): Promise<void> {
    const session = this.#session;
    const reads = [...new Set([...this.#columns.values()].flatMap((column) => column.reads))];
    const files = tasks.map(({ file }) => file);
    const id = perFile(
      tasks.map((task) => String(task.id)),
      "BIGINT",
      FILE_PLACE,
    );
    try {
      for await (const piece of this.#reader.contentsOf(session, files, reads)) {
        const open = await piece.open(session);
        try {
          await session.run(`INSERT INTO ${this.#gathered} ${this.#select(id, open.relation)}`);
          if (piece.isRegular) for (const task of tasks) this.#regular.add(task);
        } catch (error) {
          const explained = await open.explain(error);
          const isComputed = [...this.#columns.values()].some(({ spec }) => spec.expression !== undefined);
          throw isComputed ? blameUserSql(explained, "An indexed expression") : explained;
        } finally {
          await open.release();
        }
      }
    } catch (error) {
      await this.#forget(tasks);
      throw error;
    }
  }

  async #forget(tasks: readonly Task[]): Promise<void> {
    if (tasks.length === 0) return;
    await this.#session.run(`DELETE FROM ${this.#gathered} WHERE file IN (${tasks.map(({ id }) => id).join()})`);
  }

  #select(fileId: string, rows: string): string {
    const values = [...this.#columns].flatMap(([id, column]) => gathering(column, id));
    return `SELECT ${[`${fileId} AS file`, ...values].join(", ")} FROM ${rows}`;
  }
}
