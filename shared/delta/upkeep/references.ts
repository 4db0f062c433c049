import pMap from "p-map";
import type { DeletionVectorDescriptor, Txn } from "../actions.ts";
import { CommitTimes } from "../commit-times.ts";
import { oldestVersion } from "../log/listing.ts";
import { PARALLEL_READS } from "../log/segment.ts";
import { decodePath, isAbsolutePath } from "../paths.ts";
import type { Snapshot } from "../snapshot.ts";
import { isStateTxn, type NestedFiles, STATE_FOLDER, StateMissingError, stateFiles } from "../state.ts";
import { vectorLogPath } from "../vectors/deletion-vector.ts";

interface FileAction {
  readonly path: string;
  readonly deletionVector?: DeletionVectorDescriptor;
}

/** The files that an action stands on: its own, and its deletion vector's. */
export function logPathsOf({ path, deletionVector }: FileAction): string[] {
  const vector = deletionVector && vectorLogPath(deletionVector);
  return vector === undefined ? [path] : [path, vector];
}

/** Files that must stay. Where two spellings might mean one file, it takes them to. */
export class References {
  readonly #paths = new Set<string>();
  /** A URL can reach the table's own folder through a mount or a link, so only its last part is trusted. */
  readonly #names = new Set<string>();

  addAction(action: FileAction): void {
    for (const logPath of logPathsOf(action)) {
      const path = decodePath(logPath);
      if (isAbsolutePath(logPath) || /(^|\/)\.{0,2}\//.test(path)) this.#names.add(lastPart(folded(path)));
      else this.addPath(path);
    }
  }

  addPath(relative: string): void {
    this.#paths.add(folded(relative));
  }

  has(relative: string): boolean {
    const path = folded(relative);
    return this.#paths.has(path) || this.#names.has(lastPart(path));
  }
}

/** Some disks ignore case and Unicode form, and list a name otherwise than it was written. */
function folded(path: string): string {
  return path.normalize().toLowerCase();
}

function lastPart(path: string): string {
  return path.slice(path.lastIndexOf("/") + 1);
}

/** What is needed by the versions that were current at or after `cutoff`, and by all from `keepFromVersion` on. */
export async function referencesOf(latest: Snapshot, cutoff: number, keepFromVersion: number): Promise<References> {
  const { table, version } = latest;
  const times = await CommitTimes.of(latest);
  const oldest = Math.min(oldestVersion(times.listing), version);
  const firstCommit = times.listing.commits.has(oldest) ? oldest : oldest + 1;
  const currentAtCutoff = (await times.lastAtOrBefore(cutoff, firstCommit, version)) ?? oldest;
  const horizon = Math.max(oldest, Math.min(currentAtCutoff, keepFromVersion));

  const references = new References();
  for (const add of await latest.files()) references.addAction(add);
  for (const remove of await latest.tombstones())
    if ((remove.deletionTimestamp ?? 0) > cutoff) references.addAction(remove);

  // A checkpoint forgets tombstones at the table's own retention, which may be shorter than this one.
  const states: Txn[] = [...(horizon === version ? latest : await table.at({ version: horizon })).txns.values()];
  for await (const commit of table.commits(Math.max(firstCommit, Math.min(horizon + 1, keepFromVersion)), version)) {
    const isUnread = commit.version >= keepFromVersion;
    const removes = commit.removes.filter(
      ({ deletionTimestamp = Number.POSITIVE_INFINITY }) => isUnread || deletionTimestamp > cutoff,
    );
    for (const action of [...removes, ...commit.changeFiles]) references.addAction(action);
    states.push(...commit.txns);
  }

  const nested: NestedFiles = new Map();
  const keepState = async (txn: Txn): Promise<void> => {
    try {
      for (const name of await stateFiles(table, txn, nested)) references.addPath(`${STATE_FOLDER}/${name}`);
    } catch (error) {
      // An earlier vacuum with a shorter retention may have taken a superseded state.
      if (!(error instanceof StateMissingError) || latest.txns.get(txn.appId)?.version === txn.version) throw error;
    }
  };
  const distinct = new Map([...states, ...latest.txns.values()].filter(isStateTxn).map((txn) => [txn.version, txn]));
  await pMap(distinct.values(), keepState, { concurrency: PARALLEL_READS });
  return references;
}
