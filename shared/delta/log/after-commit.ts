/**
 * Keeps a table quick to open. A checkpoint costs as much as the table is large, so a large table gets one only when
 * its commits have paid for it. In between, log compactions keep the number of files to read small.
 */
import { messageOf } from "../../runtime/errors.ts";
import type { Snapshot } from "../snapshot.ts";
import { ENGINE, encodeActions } from "./encode.ts";
import { compactionName } from "./listing.ts";
import { replayDomains, replayFiles, replayTxns } from "./replay.ts";

const INTERVAL = 10;
/** How many checkpoint rows a commit pays for, and how many each of its file actions does. */
const ROWS_PER_COMMIT = 300;
const ROWS_PER_ACTION = 10;
/** A commit with this many file actions is slower to read than a checkpoint. */
const HEAVY_COMMIT = 2000;
/** Up to this size, rewriting all that follows the checkpoint costs less than it saves the next ten writers. */
const SMALL_LOG_BYTES = 2 ** 18;

/** Returns the same version, read from its new checkpoint if it got one. It never fails: the commit stands. */
export async function afterCommit(snapshot: Snapshot): Promise<Snapshot> {
  const { table, version } = snapshot;
  try {
    const due = whatIsDue(snapshot);
    if (due === "compaction") await compactLog(snapshot);
    if (due !== "checkpoint") return snapshot;
    const { writeCheckpoint } = await import("./checkpoint-writer.ts");
    return await writeCheckpoint(snapshot);
  } catch (error) {
    table.runtime.log.warn(`Version ${version} of ${table} is committed, but has no checkpoint: ${messageOf(error)}`);
    return snapshot;
  }
}

/** It goes by the version's number, so that of many racers just one does the work. */
function whatIsDue({ version, metadata, segment }: Snapshot): "checkpoint" | "compaction" | undefined {
  const { checkpoint, entries } = segment;
  const chosen = Number(metadata.configuration["delta.checkpointInterval"]);
  const isTurn = (interval: number): boolean => version > 0 && version % interval === 0;
  const isHeavy = (entries.at(-1)?.actions.fileActionCount ?? 0) >= HEAVY_COMMIT;
  const credit =
    ROWS_PER_COMMIT * (version - (checkpoint?.version ?? 0)) +
    ROWS_PER_ACTION * entries.reduce((sum, { actions }) => sum + actions.fileActionCount, 0);
  const isPaidFor = credit >= (checkpoint?.rows ?? 0);
  if (chosen > 0 ? isTurn(chosen) : (isTurn(INTERVAL) || isHeavy) && isPaidFor) return "checkpoint";
  return isTurn(INTERVAL) ? "compaction" : undefined;
}

/**
 * Every tenth version sums up all since the checkpoint, which drops the statistics of files that have gone meanwhile.
 * Where that is much, it sums up the last 10, every hundredth the last 100, and so on.
 */
async function compactLog({ table, version, segment }: Snapshot): Promise<void> {
  const isSmall = segment.entries.reduce((sum, { file }) => sum + file.size, 0) <= SMALL_LOG_BYTES;
  let span = INTERVAL;
  while (version % (span * INTERVAL) === 0) span *= INTERVAL;
  const entries = segment.entries.filter(({ file }) => file.first > (isSmall ? 0 : version - span));
  const [first, second] = entries;
  if (first === undefined || second === undefined) return;
  const sets = entries.map(({ actions }) => actions);
  const content = encodeActions({
    info: { engineInfo: ENGINE },
    protocol: sets.findLast((set) => set.protocol)?.protocol,
    metadata: sets.findLast((set) => set.hasMetadata)?.metadata(),
    txns: [...replayTxns(sets).values()],
    domains: [...replayDomains(sets).values()],
    ...replayFiles(
      undefined,
      sets.map((set) => set.files()),
    ),
  });
  await table.log.child(compactionName(first.file.first, version)).create(content);
}
