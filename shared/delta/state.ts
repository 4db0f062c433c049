/**
 * State that changes together with a table's rows. It is an immutable object, `_hublake/<id>.json`, and the commit
 * that holds the rows names it, as the version of a txn. A crash in between leaves only litter.
 */
import { FormatNotSupportedError, ReadOperationError } from "../runtime/errors.ts";
import type { Location } from "../storage/location.ts";
import type { Content } from "../storage/object-store.ts";
import type { Txn } from "./actions.ts";
import { isObject, type Loose } from "./log/shapes.ts";
import type { Snapshot } from "./snapshot.ts";
import type { DeltaTable } from "./table.ts";

/** Other engines' vacuum spares a top-level folder that starts with an underscore. */
export const STATE_FOLDER = "_hublake";
/** Every txn whose appId starts with this names a state object, or is 0 for none. */
const STATE_PREFIX = "hublake:";
/** A part with this extension is a state itself, whose own parts are needed too. */
const NESTED = ".state.json";

/** A txn cannot be deleted, so a restore to a version before it existed writes this. */
export const ABSENT = -1n;

export interface StateKind {
  readonly kind: string;
  /** The newest layout of `data` that this release knows. */
  readonly format: number;
}

export interface State extends StateKind {
  readonly data: unknown;
  /** Every other file in the folder that it needs, so that vacuum, restore and clone need not know its kind. */
  readonly parts: readonly string[];
}

export function isStateTxn({ appId }: Txn): boolean {
  return appId.startsWith(STATE_PREFIX);
}

/** "absent" means that no txn has this appId: it was never written, was rolled back, or has expired. */
export async function readState(
  snapshot: Snapshot,
  appId: string,
  expected: StateKind,
): Promise<State | "empty" | "absent"> {
  const txn = snapshot.txns.get(appId);
  if (txn === undefined || txn.version === ABSENT) return "absent";
  if (txn.version === 0n) return "empty";
  return readNamedState(snapshot.table, appId, stateName(txn), expected);
}

/** The state of `appId`, or one that is nested in it. */
export async function readNamedState(
  table: DeltaTable,
  appId: string,
  name: string,
  expected: StateKind,
): Promise<State> {
  const state = await readStateObject(table, appId, name);
  const file = partAt(table, name);
  if (state.kind !== expected.kind) throw damaged(file, `holds ${state.kind} where ${expected.kind} belongs`);
  if (state.format > expected.format) {
    throw new FormatNotSupportedError(
      `${file} holds ${state.kind} in format ${state.format}, and this release reads up to format ${expected.format}.`,
      { fix: "Upgrade Hublake." },
    );
  }
  return state;
}

/** Stores the state. It takes effect when the txn that this returns is committed. */
export async function writeState(
  table: DeltaTable,
  appId: string,
  { kind, format, data, parts = [] }: Omit<State, "parts"> & Partial<State>,
): Promise<Txn> {
  const txn = { ...emptyState(table, appId), version: BigInt(table.runtime.ids.int53()) };
  await partAt(table, stateName(txn)).put(Buffer.from(JSON.stringify({ format, kind, parts, data })));
  return txn;
}

/** Stores a state for another's `parts`, and returns its name. It keeps a long list of parts out of that one. */
export function writeNestedState(table: DeltaTable, { kind, format, data, parts }: State): Promise<string> {
  return writePart(table, NESTED, Buffer.from(JSON.stringify({ format, kind, parts, data })));
}

export function emptyState(table: DeltaTable, appId: string): Txn {
  const txn = { appId, version: 0n, lastUpdated: table.runtime.clock.now() };
  if (!isStateTxn(txn)) throw new Error(`A state's appId must start with "${STATE_PREFIX}", unlike "${appId}".`);
  return txn;
}

/** Stores a file for a state's `parts`, and returns its name. */
export async function writePart(table: DeltaTable, extension: string, content: Content): Promise<string> {
  const name = `${table.runtime.ids.uuid()}.${extension.replace(/^\./, "")}`;
  await partAt(table, name).put(content);
  return name;
}

export function partAt(table: DeltaTable, name: string): Location {
  return table.location.child(STATE_FOLDER).child(name);
}

export function stateName({ version }: Txn): string {
  return `${version}.json`;
}

/** The files that each nested state keeps alive. Thousands of versions share one, so a caller may keep this. */
export type NestedFiles = Map<string, Promise<string[]>>;

/** The names of all the files that a state txn keeps alive. */
export async function stateFiles(table: DeltaTable, txn: Txn, known: NestedFiles = new Map()): Promise<string[]> {
  const filesOf = async (name: string): Promise<string[]> => {
    const { parts } = await readStateObject(table, txn.appId, name);
    const files = [name];
    for (const part of parts) {
      files.push(...(part.endsWith(NESTED) ? await nested(part) : [part]));
    }
    return files;
  };
  const nested = (part: string): Promise<string[]> => {
    const files = known.get(part) ?? filesOf(part);
    known.set(part, files);
    return files;
  };
  return txn.version <= 0n ? [] : filesOf(stateName(txn));
}

export class StateMissingError extends ReadOperationError {
  readonly part: string;

  constructor(table: DeltaTable, appId: string, part: string) {
    super(
      `${partAt(table, part)} is missing, and the table's log names it as ${part.endsWith(NESTED) ? "a part of " : ""}${appId}.`,
      {
        fix: `It records what the table has taken: restore it, and always copy ${STATE_FOLDER} along with a table.`,
      },
    );
    this.part = part;
  }
}

async function readStateObject(table: DeltaTable, appId: string, name: string): Promise<State> {
  const file = partAt(table, name);
  const bytes = await file.readIfExists();
  if (bytes === undefined) throw new StateMissingError(table, appId, name);
  let state: unknown;
  try {
    state = JSON.parse(new TextDecoder().decode(bytes));
  } catch {
    throw damaged(file, "is cut off or is not JSON");
  }
  const { kind, format, parts, data } = isObject(state) ? state : ({} as Loose);
  if (typeof kind !== "string" || typeof format !== "number" || !Array.isArray(parts)) {
    throw damaged(file, "lacks its kind, format or parts");
  }
  return { kind, format, parts: parts.map(String), data };
}

function damaged(file: Location, problem: string): ReadOperationError {
  return new ReadOperationError(`${file} ${problem}.`, {
    fix: "Restore it from a backup, or go back to an earlier version with `hublake restore`.",
  });
}
