import pMap from "p-map";
import type { Session } from "../../sql/session.ts";
import {
  type AddFile,
  type ChangeFile,
  type DeletionVectorDescriptor,
  type RemoveFile,
  removalOf,
} from "../actions.ts";
import { isEnabled } from "../properties.ts";
import { hasFeature } from "../protocol.ts";
import { CHANGE_TYPE } from "../scan/changes.ts";
import { loosenStats, recordCount } from "../stats.ts";
import { inlineVector, readDeletionVector, writeDeletionVectors } from "../vectors/deletion-vector.ts";
import { RowSet } from "../vectors/row-set.ts";
import { copyFiles, withScan } from "./copy-files.ts";
import { hasChangeFeed, storeChanges, type WriteTarget } from "./data-files.ts";
import { byPartition, packFiles, targetFileBytes } from "./packing.ts";
import { trackedColumns } from "./row-tracking.ts";

/** The rows that a change takes out of one file. Their positions are inline deletion vectors, so this is small JSON. */
export interface RowRemoval {
  readonly file: AddFile;
  /** Rows that are written anew elsewhere. */
  readonly updated?: DeletionVectorDescriptor;
  readonly deleted?: DeletionVectorDescriptor;
}

export interface RemovalMethod {
  readonly vectors: boolean;
  readonly changeFeed: boolean;
}

export interface FileChanges {
  readonly adds: readonly AddFile[];
  readonly removes: readonly RemoveFile[];
  readonly changeFiles: readonly ChangeFile[];
}

/** What is left of small files is written together. Larger ones stay apart, and so keep their narrow key ranges. */
const JOINED_SHARE_OF_TARGET = 1 / 8;
/** One file's last bytes reach the store while the next is being cut. */
const PARALLEL_COPIES = 2;

export function removalMethod({ protocol, metadata }: WriteTarget): RemovalMethod {
  const vectors = isEnabled(metadata, "delta.enableDeletionVectors") && hasFeature(protocol, "deletionVectors");
  return { vectors, changeFeed: hasChangeFeed(metadata) };
}

export function joinChanges(parts: readonly FileChanges[]): FileChanges {
  return {
    adds: parts.flatMap(({ adds }) => adds),
    removes: parts.flatMap(({ removes }) => removes),
    changeFiles: parts.flatMap(({ changeFiles }) => changeFiles),
  };
}

/** The files that a change made itself. One that only got a new deletion vector was there before. */
export function newFilesOf({ adds, changeFiles }: FileChanges): (AddFile | ChangeFile)[] {
  return [...adds.filter(({ deletionVector }) => deletionVector === undefined), ...changeFiles];
}

/**
 * Takes rows out of files: by a deletion vector where the table has them, otherwise by copying the other rows.
 * It only adds objects to the table's folder, so it may run twice.
 */
export async function removeRows(
  session: Session,
  target: WriteTarget,
  removals: readonly RowRemoval[],
  method = removalMethod(target),
): Promise<FileChanges> {
  const marked: { file: AddFile; rows: number; gone: RowSet }[] = [];
  const copied = new Map<AddFile, RowSet>();
  for (const { file, ...vectors } of removals) {
    const read = (deletionVector?: DeletionVectorDescriptor) =>
      readDeletionVector(target.table, { path: file.path, deletionVector });
    const leaving = (await read(vectors.updated)).union(await read(vectors.deleted));
    const gone = leaving.union(await read(file.deletionVector));
    const rows = recordCount(file);
    if (gone.size === rows) continue;
    // An add with a vector must state its row count.
    if (method.vectors && rows !== undefined) marked.push({ file, rows, gone });
    else copied.set(file, gone);
  }

  const vectors = await writeDeletionVectors(
    target.table,
    marked.map(({ gone }) => gone),
  );
  const adds = marked.map(({ file, rows }, index): AddFile => {
    return { ...file, dataChange: true, deletionVector: vectors[index], stats: loosenStats(file.stats, rows) };
  });
  adds.push(...(await copyWithout(session, target, copied)));

  const changeFiles: ChangeFile[] = [];
  for (const kind of method.changeFeed ? (["updated", "deleted"] as const) : []) {
    const files = removals.flatMap(({ file, [kind]: onlyRows }) => (onlyRows ? { ...file, onlyRows } : []));
    if (files.length === 0) continue;
    const changeType = kind === "updated" ? "update_preimage" : "delete";
    const store = (rows: string) =>
      storeChanges(session, target, `(SELECT *, '${changeType}' AS ${CHANGE_TYPE} FROM ${rows})`);
    changeFiles.push(...(await withScan(session, target, files, {}, store)));
  }
  return { adds, removes: removals.map(({ file }) => removalOf(file)), changeFiles };
}

async function copyWithout(
  session: Session,
  target: WriteTarget,
  gone: ReadonlyMap<AddFile, RowSet>,
): Promise<AddFile[]> {
  const joinedBytes = targetFileBytes(target.metadata) * JOINED_SHARE_OF_TARGET;
  const bins = byPartition([...gone.keys()]).flatMap((partition) => packFiles(partition, joinedBytes));
  const goneFrom = (file: AddFile) => gone.get(file) ?? new RowSet();
  // Tracked rows need a new column for their ids.
  const canThin = trackedColumns(target.metadata).length === 0;
  const thin = async ([file, other]: readonly AddFile[]) =>
    file && !other && canThin ? (await import("./thin.ts")).thinCopy(target, file, goneFrom(file)) : undefined;
  const thinned = await pMap(bins, thin, { concurrency: PARALLEL_COPIES });

  const adds = thinned.filter((add) => add !== undefined);
  for (const bin of bins.filter((_, index) => thinned[index] === undefined)) {
    const masked = bin.map((file) => ({ ...file, deletionVector: inlineVector(goneFrom(file)) }));
    adds.push(...(await copyFiles(session, target, masked)));
  }
  return adds;
}
