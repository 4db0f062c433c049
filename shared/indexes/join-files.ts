/** What a join must read of the indexed side, where rows that match nothing play no part. */
import { identifier } from "../sql/quote.ts";
import type { Session } from "../sql/session.ts";
import { listingOf } from "./catalogue.ts";
import type { JoinKey } from "./join-keys.ts";
import type { Found, LookUp } from "./look-up.ts";
import type { SourceFile, Wanted } from "./source.ts";

export interface ToRead {
  readonly files: readonly SourceFile[];
  /** The same, with excerpts in the place of the files that a refresh has found to be readable. */
  excerpted?(): Promise<SourceFile[] | undefined>;
}

/** `other` is the other side's rows, with a column for each key. */
export async function filesToRead(
  session: Session,
  lookUp: LookUp,
  keys: readonly JoinKey[],
  other: string,
): Promise<ToRead> {
  const whole = keys.map(({ alias }) => `${alias} IS NOT NULL`).join(" AND ");
  const valuesOf = ({ alias }: JoinKey): string => `(SELECT ${alias} FROM ${other} WHERE ${whole})`;
  const find = async (key: JoinKey, files: readonly SourceFile[]): Promise<Found> =>
    key.indexed
      ? lookUp.find(key.indexed, valuesOf(key), files, { newestOnly: true })
      : { files: [...files], keys: new Map() };

  let { files } = lookUp;
  const latest = keys.filter(({ own }) => own.time);
  if (latest.length > 0) {
    // No other key may rule a file out: its row could be the one that makes a matching row old.
    const needed = new Set<SourceFile>();
    for (const key of latest) for (const file of (await find(key, files)).files) needed.add(file);
    return { files: files.filter((file) => needed.has(file)) };
  }

  let wanted: Wanted | undefined;
  for (const key of keys) {
    const found = await find(key, files);
    files = found.files;
    const [column] = key.own.reads;
    if (column !== undefined && key.indexed?.sql === identifier(column)) {
      wanted ??= { column, values: valuesOf(key), keys: found.keys };
    }
  }
  return { files, excerpted: async () => wanted && withExcerpts(session, lookUp, files, wanted) };
}

async function withExcerpts(
  session: Session,
  { reader, catalogue }: LookUp,
  files: readonly SourceFile[],
  wanted: Wanted,
): Promise<SourceFile[] | undefined> {
  const seen = files.filter((file) => listingOf(catalogue, file));
  const excerpts = seen.length > 0 ? await reader.excerptsOf?.(session, seen, wanted) : undefined;
  return excerpts && [...excerpts, ...files.filter((file) => !listingOf(catalogue, file))];
}
