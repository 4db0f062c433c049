/**
 * Which files an index has seen. Rows are only ever added, so a refresh writes no more than what changed: for each
 * name the highest number counts, and a row without a version says that the file is gone.
 */
import type { AddFile } from "../delta/actions.ts";
import type { Snapshot } from "../delta/snapshot.ts";
import type { DeltaTable } from "../delta/table.ts";
import { literal } from "../sql/quote.ts";
import type { Session } from "../sql/session.ts";
import { filesOfPart, readRuns, writeRun } from "./runs.ts";
import type { SourceFile } from "./source.ts";

export interface Listed {
  readonly id: number;
  readonly name: string;
  readonly version: string | null;
  /** The columns that are indexed for it, and how many entries it has in each. */
  readonly columnIds: readonly number[];
  readonly valueCounts: readonly number[];
  /** The columns in which it is regular text, whose every value is spelled as its key is. */
  readonly regularIds?: readonly number[];
}

export type Catalogue = ReadonlyMap<string, Listed>;

export const LISTING_COLUMNS = ["file", "name", "version", "column_ids", "value_counts", "regular_ids"];

type Row = [number, string, string | null, number[], number[], number[] | null];

/** With `only`, just the files of those names. */
export async function readCatalogue(
  session: Session,
  index: Snapshot | undefined,
  part: string,
  only?: readonly string[],
): Promise<Catalogue> {
  const where = only ? `name IN (${["NULL", ...only.map(literal)].join(", ")})` : "true";
  const files = new Map<string, Listed>();
  if (index === undefined) return files;
  await readRuns(session, index, await filesOfPart(index, part), LISTING_COLUMNS, async (relation) => {
    // As one text, which crosses into JavaScript several times faster than rows do.
    const [all] = await session.rows<{ json: string | null }>(
      `SELECT string_agg(json_array(${LISTING_COLUMNS.join(", ")}), ',') AS json FROM ${relation} WHERE ${where}`,
    );
    for (const [id, name, version, columnIds, valueCounts, regular] of JSON.parse(`[${all?.json ?? ""}]`) as Row[]) {
      const regularIds = regular ?? [];
      const known = files.get(name);
      if (known === undefined || known.id < id)
        files.set(name, { id, name, version, columnIds, valueCounts, regularIds });
      else if (known.id === id) {
        // A backfill adds a row under the same number.
        files.set(name, {
          ...known,
          columnIds: [...known.columnIds, ...columnIds],
          valueCounts: [...known.valueCounts, ...valueCounts],
          regularIds: [...(known.regularIds ?? []), ...regularIds],
        });
      }
    }
  });
  for (const { name, version } of files.values()) if (version === null) files.delete(name);
  return files;
}

/** What the index knows of a file as it is now. */
export function listingOf(catalogue: Catalogue, { name, version }: SourceFile): Listed | undefined {
  const listed = catalogue.get(name);
  return listed?.version === version ? listed : undefined;
}

export function gone(name: string, id: number): Listed {
  return { id, name, version: null, columnIds: [], valueCounts: [] };
}

export async function writeListings(
  session: Session,
  table: DeltaTable,
  part: string,
  listings: readonly Listed[],
): Promise<AddFile[]> {
  if (listings.length === 0) return [];
  const variable = session.uniqueName("listings");
  const numbers = ["BIGINT"];
  const shape = JSON.stringify([
    {
      id: "BIGINT",
      name: "VARCHAR",
      version: "VARCHAR",
      columnIds: numbers,
      valueCounts: numbers,
      regularIds: numbers,
    },
  ]);
  await session.run(`SET VARIABLE ${variable} = $1::VARCHAR`, [JSON.stringify(listings)]);
  const query = `
    FROM (SELECT unnest(from_json(getvariable('${variable}'), '${shape}'), max_depth := 2))
    AS listings(${LISTING_COLUMNS.join(", ")})`;
  return writeRun(session, table, { part, query });
}

/** A relation of one BIGINT column. */
export function numbersRelation(numbers: readonly number[], column: string): string {
  return `(SELECT unnest(from_json('[${numbers.join()}]', '["BIGINT"]')) AS ${column})`;
}
