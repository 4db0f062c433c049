import { assertExpression, type CheckedExpression } from "../../sql/guard.ts";
import type { Session } from "../../sql/session.ts";
import { blameUserSql } from "../../sql/sql-error.ts";
import { descendantsOf } from "../../sql/syntax.ts";
import { type AddFile, removalOf } from "../actions.ts";
import { assertWritable } from "../protocol.ts";
import { CHANGE_TYPE } from "../scan/changes.ts";
import { groupFiles } from "../scan/groups.ts";
import { pruneFiles } from "../scan/prune.ts";
import { FILE_INDEX, ROW_POSITION } from "../scan/scan-files.ts";
import type { Snapshot } from "../snapshot.ts";
import { inlineVector } from "../vectors/deletion-vector.ts";
import { completeRows, typeRows } from "./conform.ts";
import { withScan } from "./copy-files.ts";
import { hasChangeFeed, type WriteTarget } from "./data-files.ts";
import { storeIncoming } from "./incoming.ts";
import { type FileChanges, joinChanges, removeRows } from "./remove-rows.ts";
import type { WrittenChange } from "./write-table.ts";

const WHAT = "The condition on the rows to replace";

/** Writes the change that swaps the rows which meet a user's condition for the rows of `relation`. */
export async function replaceRows(
  session: Session,
  target: WriteTarget,
  base: Snapshot | undefined,
  relation: string,
  text: string,
): Promise<WrittenChange> {
  assertWritable(target, "append");
  const where = await assertExpression(session, text, WHAT);
  const holds = `${where.sql} IS TRUE`;
  const typed = await typeRows(session, target.metadata, relation);
  const complete = completeRows(target.metadata, typed, [{ name: `the condition of the overwrite (${text})`, holds }]);

  const mayMatch = (files: readonly AddFile[]) => pruneFiles(session, target, files, where);
  const { candidates, whole, partial } = await blamingUser(async () => {
    await withScan(session, target, [], {}, (none) => session.run(`FROM ${none} WHERE ${holds}`));
    const candidates = await mayMatch((await base?.files()) ?? []);
    return { candidates, ...(await filesWithMatches(session, target, candidates, where)) };
  });

  // Whole files need no change files, unless another part of the commit has some.
  const withChanges = partial.length > 0 && hasChangeFeed(target.metadata);
  const inserted = withChanges ? `(SELECT *, 'insert' AS ${CHANGE_TYPE} FROM ${complete})` : complete;
  const { rows, ...incoming } = await storeIncoming(session, target, inserted, { withChanges });
  const changes: FileChanges[] = [{ ...incoming, removes: withChanges ? [] : whole.map((file) => removalOf(file)) }];
  for (const group of groupFiles(withChanges ? [...whole, ...partial] : partial)) {
    const found = await perFile<number[]>(
      session,
      target,
      group,
      where,
      `list(${ROW_POSITION}::DOUBLE) FILTER (${holds})`,
    );
    const removals = found.map(([file, list]) => ({
      file,
      deleted: inlineVector(Float64Array.from(list ?? []).sort()),
    }));
    changes.push(await removeRows(session, target, removals));
  }
  const read = {
    paths: new Set(candidates.map(({ path }) => path)),
    couldMatch: async (add: AddFile) => (await mayMatch([add])).length > 0,
  };
  return { ...joinChanges(changes), rows, read };
}

async function filesWithMatches(
  session: Session,
  target: WriteTarget,
  files: readonly AddFile[],
  where: CheckedExpression,
): Promise<{ whole: AddFile[]; partial: AddFile[] }> {
  const found = { whole: [] as AddFile[], partial: [] as AddFile[] };
  const extent = `CASE count(*) FILTER (${where.sql}) WHEN 0 THEN NULL WHEN count(*) THEN 'whole' ELSE 'partial' END`;
  for (const group of groupFiles(files)) {
    for (const [file, kind] of await perFile<"whole" | "partial">(session, target, group, where, extent)) {
      if (kind !== null) found[kind].push(file);
    }
  }
  return found;
}

/** An aggregate over each file's rows, for which only the columns that the condition may name are fetched. */
async function perFile<T>(
  session: Session,
  target: WriteTarget,
  files: readonly AddFile[],
  where: CheckedExpression,
  aggregate: string,
): Promise<(readonly [AddFile, T | null])[]> {
  const named = descendantsOf(where.syntax).flatMap((node) => node.column_names ?? []);
  const folded = new Set(named.map((name) => name.toLowerCase()));
  const columns = target.metadata.schema.fields
    .map(({ name }) => name)
    .filter((name) => folded.has(name.toLowerCase()));
  const results = await withScan(session, target, files, { columns, withPosition: true }, (rows) =>
    session.rows<{ index: number; value: T | null }>(
      `SELECT ${FILE_INDEX}::INTEGER AS index, ${aggregate} AS value FROM ${rows} GROUP BY ${FILE_INDEX}`,
    ),
  );
  const values = new Map(results.map(({ index, value }) => [index, value]));
  return files.map((file, index) => [file, values.get(index) ?? null]);
}

function blamingUser<T>(work: () => Promise<T>): Promise<T> {
  return work().catch((error: unknown) => Promise.reject(blameUserSql(error, WHAT)));
}
