import type { Piece, RowSource } from "../sql/row-source.ts";
import type { Session } from "../sql/session.ts";
import type { Shape } from "./columns.ts";

/** One version of one file. It is plain JSON, so that a plan can hand it to another machine. */
export interface SourceFile {
  /** What the index knows it by. */
  readonly name: string;
  /** Changes whenever the content does. */
  readonly version: string;
  readonly size: number;
  readonly modifiedAt: number;
  readonly partition: Readonly<Record<string, string | null>>;
}

/** A table at one version. */
export interface Position {
  readonly id: string;
  readonly version: number;
}

export interface FileChanges {
  readonly added: readonly SourceFile[];
  readonly removed: readonly string[];
  /** How many of `added` take the place of a file of the same name. */
  readonly replaced: number;
}

export interface Failure {
  readonly path: string;
  readonly reason: string;
}

export interface Unseen {
  readonly files: readonly SourceFile[];
  onFailure(file: SourceFile, error: Error): void;
}

/** The files that an index covers, at one moment. */
export interface Source {
  /** Undefined while there is no file to tell it. */
  readonly format: string | undefined;
  readonly position?: Position;
  files(): Promise<readonly SourceFile[]>;
  /** What changed since then, at a cost that follows the change alone. Undefined where that cannot be told. */
  changesSince?(position: Position): Promise<FileChanges | undefined>;
  /** `known` are the columns of the plain files that the index has seen. The others may add to them. */
  reader(session: Session, known?: RowSource["columns"], unseen?: Unseen): Promise<Reader>;
  /** For people. */
  pathOf(file: SourceFile): string;
  /** Whether a deletion vector hides some of its rows. An index records those too, since a restore may bring them back. */
  hidesRows(file: SourceFile): boolean;
  /** Those that are no longer as they were listed. */
  overwritten(files: readonly SourceFile[]): Promise<SourceFile[]>;
}

export interface Reader extends Shape {
  /** The live rows of some files. */
  rowsOf(session: Session, files: readonly SourceFile[]): Promise<RowSource>;
  /**
   * Stand-ins for some files that are quicker to read, since they have only the rows whose `column` holds one of the
   * `values`. Undefined where there are none.
   */
  excerptsOf?(session: Session, files: readonly SourceFile[], wanted: Wanted): Promise<SourceFile[] | undefined>;
  /** Every row that the files hold, with `FILE_PLACE`: the place in `files` of the row's file. */
  contentsOf(session: Session, files: readonly SourceFile[], columns: readonly string[]): AsyncIterable<Contents>;
}

export interface Wanted {
  readonly column: string;
  /** A relation. */
  readonly values: string;
  /** Which of them each file holds, for the files that are regular in the column. */
  readonly keys: ReadonlyMap<SourceFile, readonly string[]>;
}

export interface Contents extends Piece {
  /** It is all of the files, and they are regular text in the columns asked for. */
  readonly isRegular?: boolean;
}

export const FILE_PLACE = "_hublake_file_place";
