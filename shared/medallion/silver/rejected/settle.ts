/**
 * The main table's commit alone decides which rows are rejected, by listing changes in its state. They reach the
 * rejected table afterwards, in order, each in a commit that marks it as applied: any run can finish another's work.
 */
import { removalOf, type Txn } from "../../../delta/actions.ts";
import { commit } from "../../../delta/commit.ts";
import { VersionNotAvailableError } from "../../../delta/errors.ts";
import { newMetadata } from "../../../delta/metadata.ts";
import { fileKey } from "../../../delta/paths.ts";
import { findField } from "../../../delta/schema.ts";
import type { Snapshot } from "../../../delta/snapshot.ts";
import { emptyState, readState, StateMissingError, writeState } from "../../../delta/state.ts";
import type { DeltaTable } from "../../../delta/table.ts";
import { WriteOperationError } from "../../../runtime/errors.ts";
import { withSession } from "../../../sql/session.ts";
import { DELETES } from "../columns.ts";
import { withRowsPart } from "../parts.ts";
import { type RejectedLog, readSilverState } from "../state.ts";
import { addToTally, NO_ROWS, REJECTED_APP_ID, REJECTED_STATE, storedTally, type Tally } from "./reasons.ts";
import { ID, REJECTED_SCHEMA } from "./schema.ts";

/** The last change that a rejected table has taken: null for none yet, undefined where it does not say. */
type Mark = string | null | undefined;

/** Brings the rejected table into line with `log`, or with a later one, and returns what is left of `log`. */
export async function settleRejected(main: DeltaTable, rejected: DeltaTable, log: RejectedLog): Promise<RejectedLog> {
  let snapshot = await rejected.latest();
  let mark = await markOf(snapshot);
  const isAt = (wanted: RejectedLog) =>
    snapshot !== undefined && (mark === undefined ? wanted.pending.length === 0 : mark === lastOf(wanted));
  const newestLog = async () => (await readSilverState(await main.latest()))?.rejected ?? log;
  // Each log is read after the mark, and so knows every change that a racer can have applied: any other mark is void.
  for (let current = isAt(log) ? log : await newestLog(); !isAt(current); current = await newestLog()) {
    const changes = [current.applied, ...current.pending];
    const next = current.pending[mark === undefined ? 0 : changes.indexOf(mark)];
    if (next !== undefined) snapshot = await apply(main, rejected, snapshot, next);
    else snapshot = snapshot ? await rollBack(snapshot, changes) : await create(rejected, current.applied);
    mark = await markOf(snapshot);
  }
  return { applied: lastOf(log), pending: [] };
}

function lastOf({ applied, pending }: RejectedLog): string | null {
  return pending.at(-1) ?? applied;
}

/** Whether a rejected table holds exactly what a settled log says. */
export async function matchesLog(snapshot: Snapshot, log: RejectedLog): Promise<boolean> {
  const mark = await markOf(snapshot);
  return mark === undefined || mark === log.applied;
}

async function markOf(snapshot: Snapshot | undefined): Promise<Mark> {
  if (!snapshot) return undefined;
  if (!findField(snapshot.metadata.schema, ID)) {
    throw new WriteOperationError(`${snapshot.table} is where rejected rows go, but another table is there.`, {
      fix: "Move that table, or give the silver table another path.",
    });
  }
  const state = await readState(snapshot, REJECTED_APP_ID, REJECTED_STATE);
  if (typeof state === "object") return (state.data as { applied: string }).applied;
  return state === "empty" ? null : undefined;
}

/** Whether the table may hold the rows of changes after its mark: it has none, or once could not go back. */
async function mayBeAhead(snapshot: Snapshot | undefined): Promise<boolean> {
  const state = snapshot ? await readState(snapshot, REJECTED_APP_ID, REJECTED_STATE) : "empty";
  return typeof state === "object" ? (state.data as { ahead?: boolean }).ahead === true : state === "absent";
}

async function marking(rejected: DeltaTable, applied: string | null, tally?: Tally, ahead = false): Promise<Txn[]> {
  if (applied === null) return [emptyState(rejected, REJECTED_APP_ID)];
  const data = { applied, tally, ...(ahead && { ahead }) };
  return [await writeState(rejected, REJECTED_APP_ID, { ...REJECTED_STATE, data })];
}

function newTable(rejected: DeltaTable) {
  return newMetadata(rejected.runtime, { schema: REJECTED_SCHEMA });
}

/** It exists even while it is empty, so that queries over it work from the first day. */
async function create(rejected: DeltaTable, applied: string | null): Promise<Snapshot> {
  const change = {
    operation: "CREATE TABLE",
    metadata: newTable(rejected),
    txns: await marking(rejected, applied, NO_ROWS),
  };
  return (await commit(rejected, undefined, change)).snapshot;
}

async function apply(
  main: DeltaTable,
  rejected: DeltaTable,
  base: Snapshot | undefined,
  part: string,
): Promise<Snapshot> {
  const { snapshot } = await withSession((session) =>
    withRowsPart(session, main, part, async (source) => {
      const [before, ahead] = await Promise.all([storedTally(base), mayBeAhead(base)]);
      const tally = before && (await addToTally(session, before, source, `if(${DELETES}, -1, 1)`));
      const change = {
        metadata: base?.metadata ?? newTable(rejected),
        txns: await marking(rejected, part, tally, ahead),
      };
      // The ids of added rows are new, so only a change that takes rows out has to look at the table's.
      if (!ahead && (await session.rows(`SELECT 1 FROM ${source} WHERE ${DELETES} LIMIT 1`)).length === 0) {
        const { writeTable } = await import("../../../delta/write/write-table.ts");
        const rows = `(SELECT * EXCLUDE (${DELETES}) FROM ${source})`;
        return writeTable(session, rejected, base, rows, { ...change, mode: "append" });
      }
      const { mergeInto } = await import("../../../delta/merge/merge.ts");
      const matching = { source, keys: [ID], deleteWhen: `source.${DELETES}`, helperColumns: [DELETES] };
      return (await mergeInto(session, rejected, base, { ...change, ...matching })).outcome;
    }),
  );
  return snapshot;
}

/** After the main table was restored or rebuilt, the rejected table goes back to the version that belongs to it. */
async function rollBack(newest: Snapshot, changes: readonly (string | null)[]): Promise<Snapshot> {
  const { table } = newest;
  const [oldest = null] = changes;
  const match =
    oldest === null ? { mark: null, files: [], tally: NO_ROWS, ahead: false } : await findVersion(newest, changes);
  if (!match) table.runtime.log.warn(`${table} has no version left that matches its table, so it may list rows twice.`);
  const files = await newest.files();
  const wanted = match?.files ?? files;
  const [present, kept] = [new Set(files.map(fileKey)), new Set(wanted.map(fileKey))];
  const outcome = await commit(table, newest, {
    operation: "WRITE",
    parameters: { mode: "Overwrite" },
    adds: wanted.filter((add) => !present.has(fileKey(add))).map((add) => ({ ...add, dataChange: true })),
    removes: files.filter((add) => !kept.has(fileKey(add))).map((add) => removalOf(add)),
    txns: match
      ? await marking(table, match.mark, match.tally, match.ahead)
      : await marking(table, oldest, await storedTally(newest), true),
  });
  return outcome.snapshot;
}

async function findVersion(newest: Snapshot, marks: readonly (string | null)[]) {
  const { table } = newest;
  try {
    for (let version = newest.version - 1; version >= 0; version--) {
      const snapshot = await table.at({ version });
      const mark = await markOf(snapshot);
      if (mark === undefined || !marks.includes(mark)) continue;
      const files = await snapshot.files();
      for (const { path } of files) if (!(await table.fileAt(path).stat())) return undefined;
      return { mark, files, tally: await storedTally(snapshot), ahead: await mayBeAhead(snapshot) };
    }
  } catch (error) {
    if (!(error instanceof VersionNotAvailableError || error instanceof StateMissingError)) throw error;
  }
  return undefined;
}
