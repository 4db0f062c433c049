import pMap from "p-map";
import { WriteOperationError } from "../../runtime/errors.ts";
import type { Location } from "../../storage/location.ts";
import { type AddFile, type DomainMetadata, type Metadata, removalOf, type Txn } from "../actions.ts";
import { MAX_COLUMN_ID } from "../column-mapping.ts";
import { commit } from "../commit.ts";
import { assertNotRestoredByOthers } from "../foreign-restore.ts";
import { encodeMetadata } from "../log/encode.ts";
import { ROW_TRACKING_DOMAIN } from "../log/prepare.ts";
import { PARALLEL_READS } from "../log/segment.ts";
import { fileKey } from "../paths.ts";
import { assertWritable, mergeProtocols } from "../protocol.ts";
import type { Snapshot } from "../snapshot.ts";
import { ABSENT, isStateTxn, partAt, StateMissingError, stateFiles } from "../state.ts";
import type { AsOf, DeltaTable } from "../table.ts";
import { logPathsOf } from "./references.ts";

export interface RestoreReport {
  /** The new version. */
  readonly version: number;
  readonly restoredVersion: number;
  readonly filesRestored: number;
  readonly filesRemoved: number;
}

const MOST_PLANS = 20;
/** It guards the checkpoints that a dropped feature left in the log, and a restore does not take the log back. */
const PROTECTED_BEFORE = "delta.requireCheckpointProtectionBeforeVersion";

/**
 * Commits a version with the rows, schema and properties of an earlier one. Hublake's state goes back with them,
 * so the next run takes again whatever came since. Other applications' txns stay, and the protocol only rises.
 */
export async function restore(table: DeltaTable, asOf: AsOf): Promise<RestoreReport> {
  let current = await table.at();
  assertWritable(current, "rewrite");
  const target = await table.at(asOf);
  await assertNotRestoredByOthers(target);

  for (let plan = 0; plan < MOST_PLANS; plan++) {
    const [now, then] = await Promise.all([current.files(), target.files()]);
    const adds = without(then, now).map((add) => ({ ...add, dataChange: true }));
    const removes = without(now, then).map((add) => removalOf(add));
    const txns = statesAt(target, current);
    await assertStillThere(target, adds, txns);
    // The old files may need a feature that has been dropped since, such as their deletion vectors.
    const protocol = mergeProtocols(current.protocol, target.protocol);
    const outcome = await commit(table, current, {
      operation: "RESTORE",
      parameters: { version: target.version },
      metrics: { numRestoredFiles: adds.length, numRemovedFiles: removes.length, numOfFilesAfterRestore: then.length },
      protocol: protocol === current.protocol ? undefined : protocol,
      metadata: metadataAt(target, current),
      domains: domainsAt(target, current),
      adds,
      removes,
      txns,
      read: { paths: new Set(now.map(({ path }) => path)), couldMatch: () => true },
    });
    const { version } = outcome.snapshot;
    if (outcome.kind === "committed") {
      return { version, restoredVersion: target.version, filesRestored: adds.length, filesRemoved: removes.length };
    }
    current = outcome.snapshot;
  }
  throw new WriteOperationError(`Cannot restore ${table} while other writers keep changing it.`, {
    fix: "Nothing was committed. Pause them and run again.",
    transient: true,
  });
}

function without(files: readonly AddFile[], others: readonly AddFile[]): AddFile[] {
  const keys = new Set(others.map(fileKey));
  return files.filter((add) => !keys.has(fileKey(add)));
}

/** All of them, changed or not, so that every writer which planned before the restore has to plan again. */
function statesAt(target: Snapshot, current: Snapshot): Txn[] {
  const appIds = new Set(
    [...current.txns.values(), ...target.txns.values()].filter(isStateTxn).map(({ appId }) => appId),
  );
  return [...appIds].map((appId) => ({ appId, version: target.txns.get(appId)?.version ?? ABSENT }));
}

/** Undefined where it is unchanged. Column ids are never given out twice, so their count does not go back. */
function metadataAt(target: Snapshot, current: Snapshot): Metadata | undefined {
  const [then, now] = [target.metadata.configuration, current.metadata.configuration];
  const lasting = Object.entries(now).filter(
    ([key]) => key === PROTECTED_BEFORE || (key === MAX_COLUMN_ID && key in then),
  );
  const restored = { ...target.metadata, configuration: { ...then, ...Object.fromEntries(lasting) } };
  const isSame = JSON.stringify(encodeMetadata(restored)) === JSON.stringify(encodeMetadata(current.metadata));
  return isSame ? undefined : restored;
}

/** Row ids are never given out twice either. */
function domainsAt(target: Snapshot, current: Snapshot): DomainMetadata[] {
  const changed = [...target.domains.values()].filter(
    ({ domain, configuration }) => current.domains.get(domain)?.configuration !== configuration,
  );
  const later = [...current.domains.values()].filter(({ domain }) => !target.domains.has(domain));
  return [...changed, ...later.map((domain) => ({ ...domain, removed: true }))].filter(
    ({ domain }) => domain !== ROW_TRACKING_DOMAIN,
  );
}

async function assertStillThere(
  { table, version }: Snapshot,
  adds: readonly AddFile[],
  txns: readonly Txn[],
): Promise<void> {
  const namesOf = (txn: Txn): Promise<string[]> =>
    stateFiles(table, txn).catch((error: unknown) => {
      if (error instanceof StateMissingError) return [error.part];
      throw error;
    });
  const stateNames = await pMap(txns, namesOf, { concurrency: PARALLEL_READS });
  const needed: Location[] = [
    ...[...new Set(adds.flatMap(logPathsOf))].map((path) => table.fileAt(path)),
    ...stateNames.flat().map((name) => partAt(table, name)),
  ];
  const missing = (
    await pMap(needed, async (file) => ((await file.stat()) ? [] : [file]), { concurrency: PARALLEL_READS })
  ).flat();
  if (missing.length === 0) return;
  const others = missing.length > 1 ? ` and ${missing.length - 1} more` : "";
  throw new WriteOperationError(
    `Cannot restore ${table} to version ${version}: it needs ${missing[0]}${others}, which vacuum has probably deleted.`,
    {
      fix: "Nothing was changed. Choose a later version.",
    },
  );
}
