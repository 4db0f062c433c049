import { ReadOperationError } from "../../runtime/errors.ts";
import { identifier, literal } from "../../sql/quote.ts";
import type { Session } from "../../sql/session.ts";
import type { Commit, RemoveFile } from "../actions.ts";
import { pathKey } from "../paths.ts";
import { field } from "../schema.ts";
import { inlineVector, readDeletionVector } from "../vectors/deletion-vector.ts";
import { selectColumns } from "./columns.ts";
import { perFile } from "./row-mask.ts";
import { FILE_INDEX, type Scan, type ScanFile, type ScanSource, scanFiles } from "./scan-files.ts";

/** `insert`, `delete`, `update_preimage` or `update_postimage`. */
export const CHANGE_TYPE = "_change_type";

/** A file whose rows, or some of them, a commit changed. */
export interface ChangedFile extends ScanFile {
  readonly stats?: string;
  /** `feed` is a change data file, which says for each row what happened to it. */
  readonly change: "insert" | "delete" | "feed";
}

/** The files that tell a commit's changes: its change data files if it has any, or else its adds and removes. */
export async function changedFiles(source: ScanSource, commit: Commit): Promise<ChangedFile[]> {
  if (commit.changeFiles.length > 0) return commit.changeFiles.map((file) => ({ ...file, change: "feed" }));

  const removes = new Map(commit.removes.filter((file) => file.dataChange).map((file) => [pathKey(file.path), file]));
  const changed: ChangedFile[] = [];
  for (const add of commit.adds.filter((file) => file.dataChange)) {
    const remove = removes.get(pathKey(add.path));
    if (remove === undefined) {
      changed.push({ ...add, change: "insert" });
      continue;
    }
    // The same file with another deletion vector: rows were deleted, or a restore brought them back.
    removes.delete(pathKey(add.path));
    const [before, after] = [
      await readDeletionVector(source.table, remove),
      await readDeletionVector(source.table, add),
    ];
    const [deleted, restored] = [after.without(before), before.without(after)].map(inlineVector);
    if (deleted) changed.push({ ...add, change: "delete", onlyRows: deleted });
    if (restored) changed.push({ ...add, change: "insert", onlyRows: restored });
  }
  const removed = await describeRemoved(source, commit, [...removes.values()]);
  return [...removed.map((file) => ({ ...file, change: "delete" as const })), ...changed];
}

/** A remove need not repeat its file's partition values. The version before has them. */
async function describeRemoved(
  { table, metadata }: ScanSource,
  { version }: Commit,
  removes: readonly RemoveFile[],
): Promise<ScanFile[]> {
  const isComplete = ({ partitionValues = {} }: RemoveFile): boolean =>
    Object.keys(partitionValues).length > 0 || metadata.partitionColumns.length === 0;
  const earlier = removes.every(isComplete) ? [] : await (await table.at({ version: version - 1 })).files();
  const adds = new Map(earlier.map((add) => [pathKey(add.path), add]));
  return removes.map((remove) => {
    const described = isComplete(remove) ? remove : adds.get(pathKey(remove.path));
    if (described !== undefined) return { ...described, partitionValues: described.partitionValues ?? {} };
    throw new ReadOperationError(
      `Version ${version} of ${table} removes ${remove.path}, which the table did not have.`,
    );
  });
}

/** Whether some of the files' rows may only have been copied from a removed file to an added one. */
export function mayHoldCopies(files: readonly ChangedFile[]): boolean {
  return files.some(({ change }) => change === "insert") && files.some(({ change }) => change === "delete");
}

export interface ChangeScanOptions {
  readonly columns?: readonly string[];
  /** Keeps a row that is both deleted and inserted, unchanged. Otherwise pass all of one commit's files at once. */
  readonly keepCopies?: boolean;
  /** Another name for `_change_type`, which a table without a change feed may have as a column of its own. */
  readonly typeColumn?: string;
}

/** The changed rows in `files`: the table's columns, then `_change_type`. */
export async function scanChanges(
  session: Session,
  source: ScanSource,
  files: readonly ChangedFile[],
  { columns, keepCopies = false, typeColumn = CHANGE_TYPE }: ChangeScanOptions = {},
): Promise<Scan> {
  const dropsCopies = !keepCopies && mayHoldCopies(files);
  const scanned = selectColumns(source, dropsCopies ? undefined : columns).map(({ name }) => name);
  const hiddenColumns = files.some(({ change }) => change === "feed") ? [field(CHANGE_TYPE, "string")] : [];
  const scan = await scanFiles(session, source, files, { columns: scanned, hiddenColumns, withPosition: true });

  // Spark leaves a stray `_change_type` in data files, so only a change data file's own counts.
  const byFile = perFile(
    files.map(({ change }) => (change === "feed" ? "NULL" : literal(change))),
    "VARCHAR",
    FILE_INDEX,
  );
  const changeType = hiddenColumns.length > 0 ? `coalesce(${byFile}, ${CHANGE_TYPE})` : byFile;
  const wanted = selectColumns(source, columns).map(({ name }) => identifier(name));
  if (!dropsCopies) {
    return {
      ...scan,
      relation: `(SELECT ${[...wanted, `${changeType} AS ${identifier(typeColumn)}`].join(", ")} FROM ${scan.relation})`,
    };
  }

  // Equal rows cancel one for one, so that a table with duplicates still adds up.
  const all = scanned.map(identifier).join(", ");
  const relation = `(
    SELECT ${[...wanted, `if(_hublake_net > 0, 'insert', 'delete') AS ${identifier(typeColumn)}`].join(", ")}
    FROM (
      SELECT *, unnest(range(abs(_hublake_net))) AS _hublake_copy
      FROM (
        SELECT ${all}, sum(if(${changeType} = 'insert', 1, -1))::BIGINT AS _hublake_net
        FROM ${scan.relation} GROUP BY ${all} HAVING _hublake_net <> 0
      )
    ) ORDER BY _hublake_net > 0)`;
  return { ...scan, relation };
}
