import type { Session } from "../sql/session.ts";
import { type Catalogue, type Listed, listingOf, readCatalogue } from "./catalogue.ts";
import { bindColumn, type IndexColumn, indexedColumn } from "./columns.ts";
import type { Opened } from "./file-index.ts";
import { filesHit } from "./hits.ts";
import { columnPart, FILES_PART, filesOfPart } from "./runs.ts";
import type { Reader, SourceFile, Wanted } from "./source.ts";
import { storedId } from "./state.ts";

export interface Found {
  readonly files: SourceFile[];
  readonly keys: Wanted["keys"];
}

export interface LookUpOptions {
  /** For a caller that has narrowed the source's files down already. */
  readonly among?: readonly SourceFile[];
  /** False goes by the columns that the index knows, where new plain files might have more. */
  readonly opensFiles?: boolean;
}

/** Answers which files may hold given values. It rules a file out only on entries made from that very version of it. */
export class LookUp {
  readonly reader: Reader;
  /** All that the source has. */
  readonly files: readonly SourceFile[];
  readonly catalogue: Catalogue;
  readonly opened: Opened;
  readonly #session: Session;

  private constructor(session: Session, opened: Opened, found: Pick<LookUp, "reader" | "files" | "catalogue">) {
    this.#session = session;
    this.opened = opened;
    this.reader = found.reader;
    this.files = found.files;
    this.catalogue = found.catalogue;
  }

  static async open(
    session: Session,
    opened: Opened,
    { among, opensFiles = true }: LookUpOptions = {},
  ): Promise<LookUp> {
    const { snapshot, source } = opened;
    const [catalogue, files] = await Promise.all([
      readCatalogue(session, snapshot, FILES_PART),
      among ?? source.files(),
    ]);
    const unseen = opensFiles ? files.filter((file) => listingOf(catalogue, file) === undefined) : [];
    // An unreadable file is never ruled out, and so fails whoever reads its rows.
    const reader = await source.reader(session, opened.state.sourceColumns, { files: unseen, onFailure() {} });
    return new LookUp(session, opened, { reader, files, catalogue });
  }

  column(name: string): Promise<IndexColumn> {
    return bindColumn(this.#session, this.reader, indexedColumn(this.opened.spec, name));
  }

  /**
   * Those of `files` that may hold one of the values, which are a relation's only column, in the indexed column's
   * type. With `newestOnly`, for `latest_by`, they are those that may hold a value's newest row.
   */
  async find(
    column: IndexColumn,
    values: string,
    files: readonly SourceFile[],
    { newestOnly = false } = {},
  ): Promise<Found> {
    const { snapshot: index, state, source } = this.opened;
    const id = storedId(state, column);
    const covered = new Map<SourceFile, Listed>();
    const keys = new Map<SourceFile, string[]>();
    for (const file of id === undefined ? [] : files) {
      const listed = listingOf(this.catalogue, file);
      if (id !== undefined && listed?.columnIds.includes(id)) covered.set(file, listed);
    }
    if (index === undefined || id === undefined || covered.size === 0) return { files: [...files], keys };

    // A time proves nothing if its file is gone, or if a deletion vector may hide its row.
    const trusted = () => [...covered].flatMap(([file, listed]) => (source.hidesRows(file) ? [] : listed.id));
    const newestAmong = newestOnly && column.time ? trusted() : undefined;
    const runs = await filesOfPart(index, columnPart(id));
    const hit = await filesHit(this.#session, { index, runs, column, values, newestAmong });
    const found = files.filter((file) => !covered.has(file) || hit.has(covered.get(file)?.id ?? 0));
    for (const file of found) {
      const listed = covered.get(file);
      const held = listed?.regularIds?.includes(id) && hit.get(listed.id);
      if (held) keys.set(file, held);
    }
    return { files: found, keys };
  }
}
