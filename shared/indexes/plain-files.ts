import { writeFile } from "node:fs/promises";
import { pathToFileURL } from "node:url";
import pMap from "p-map";
import type { DataFile } from "../datasets/dataset.ts";
import { fileSource } from "../datasets/file-source.ts";
import { parseDdl, toDdl } from "../delta/ddl.ts";
import { pathInPlace } from "../delta/scan/stage.ts";
import { findField, struct } from "../delta/schema.ts";
import { schemaOf } from "../delta/sql-types.ts";
import type { FileColumn } from "../formats/codec.ts";
import type { FileFormat } from "../formats/registry.ts";
import type { Logger } from "../runtime/logger.ts";
import { emptyRelation, type RowSource } from "../sql/row-source.ts";
import type { Session } from "../sql/session.ts";
import { foldName } from "../sql/syntax.ts";
import type { Location } from "../storage/location.ts";
import { sparingBadFiles } from "./blame.ts";
import type { TextFiles } from "./regular-text.ts";
import { FILE_PLACE, type Reader, type Source, type SourceFile, type Unseen, type Wanted } from "./source.ts";
import type { IndexSpec } from "./spec.ts";
import { widened } from "./widen.ts";

export interface PlainFilesOptions {
  readonly spec: IndexSpec;
  readonly format: FileFormat | undefined;
  readonly files: readonly DataFile[];
  readonly locate: (url: string) => Location;
  readonly log: Logger;
}

/** A file's version has its partition values too, since which folders give those depends on the index's `from`. */
const AFTER_ETAG = "\t";
const LIMITED = { concurrency: 16 };

/** Files of one format, known by their URLs and ETags. */
export class PlainFiles implements Source {
  readonly format: string | undefined;
  readonly #options: PlainFilesOptions;

  constructor(options: PlainFilesOptions) {
    this.#options = options;
    this.format = options.format?.name;
  }

  async files(): Promise<SourceFile[]> {
    return this.#options.files.map(({ location, etag, size, modifiedAt, partition }) => {
      const file = { name: location.url, size, modifiedAt, partition: Object.fromEntries(partition) };
      return {
        ...file,
        version: partition.size === 0 ? etag : `${etag}${AFTER_ETAG}${JSON.stringify(file.partition)}`,
      };
    });
  }

  async reader(session: Session, known: readonly FileColumn[] = [], unseen?: Unseen): Promise<Reader> {
    const { spec, format, log } = this.#options;
    let columns = known;
    const learn = async (files: readonly SourceFile[]): Promise<void> => {
      const folders = foldersOf(files);
      columns = await widened(session, columns, await this.#open(session, files, { schema: spec.schema }), {
        isWrittenAsText: (name) => format?.isText === true || folders.has(foldName(name)),
        onClash: (problem) =>
          log.warn(`${problem} If values no longer fit, run \`hublake run ${spec.name} --full-refresh\`.`),
      });
    };
    if (columns.length === 0 && spec.schema !== undefined) await learn([]);
    const written = unseen?.files.filter(({ size }) => size > 0) ?? [];
    if (unseen) await sparingBadFiles(written, learn, unseen.onFailure);

    const fixed = { columns, schema: spec.schema && (await withColumns(session, spec.schema, columns)) };
    const open = (own: Session, files: readonly SourceFile[], fileColumn?: string) =>
      this.#open(own, files, { ...fixed, fileColumn });
    const openRegular = this.#regularReader(columns);
    return {
      name: spec.from ?? `The index ${spec.name}`,
      columns,
      rowsOf: open,
      excerptsOf: async (own, files, wanted) => {
        const text = this.#asText(files, columns, [wanted.column]);
        const excerpts = text && (await this.#excerpts(own, text, files, wanted));
        return excerpts && pMap(excerpts, ([place, lines]) => standIn(own, files[place] as SourceFile, lines), LIMITED);
      },
      async *contentsOf(own, files, needed) {
        const regular = await openRegular(own, files, needed);
        if (regular) return yield { scratchBytes: 0, isRegular: true, open: async () => regular };
        const source = await open(own, files, FILE_PLACE);
        yield* source.pieces(own, { columns: [...needed, FILE_PLACE], appetite: "all" });
      },
    };
  }

  pathOf({ name }: SourceFile): string {
    return String(this.#options.locate(name));
  }

  hidesRows(): boolean {
    return false;
  }

  async overwritten(files: readonly SourceFile[]): Promise<SourceFile[]> {
    const now = await pMap(files, ({ name }) => this.#options.locate(name).stat(), LIMITED);
    return files.filter((file, place) => now[place]?.etag !== etagOf(file));
  }

  async #excerpts(session: Session, text: TextFiles, files: readonly SourceFile[], { keys, values }: Wanted) {
    const sought = files.flatMap((file) => {
      const [location, held] = [this.#options.locate(file.name), keys.get(file)];
      return held && location.localPath ? [{ location, size: file.size, keys: held }] : [];
    });
    const found =
      sought.length === files.length && (await (await import("./key-lines.ts")).linesWithKeys(text.format, sought));
    return found ? new Map(found.entries()) : (await import("./excerpts.ts")).excerptsOf(session, text, values);
  }

  /** After one failure it tries no more, so that irregular files are not all read twice. */
  #regularReader(all: readonly FileColumn[]) {
    let isWorthATry = true;
    return async (session: Session, files: readonly SourceFile[], needed: readonly string[]) => {
      const text = isWorthATry ? this.#asText(files, all, needed) : undefined;
      const regular = text && (await (await import("./regular-text.ts")).readRegularText(session, text));
      isWorthATry = regular !== undefined;
      return regular;
    };
  }

  /** Undefined unless the files are CSV or JSON that takes no options. */
  #asText(chosen: readonly SourceFile[], all: readonly FileColumn[], needed: readonly string[]): TextFiles | undefined {
    const { format } = this;
    const { spec, locate } = this.#options;
    const isDefault = ([option, value]: [string, unknown]) => `${option}=${value}`.toLowerCase() === "header=true";
    if ((format !== "csv" && format !== "json") || !Object.entries(spec.options ?? {}).every(isDefault))
      return undefined;
    const folders = foldersOf(chosen);
    const columns = all.filter(({ name }) => !folders.has(foldName(name)));
    const files = chosen.map(({ name, size }) => ({ localPath: pathInPlace(locate(name)), size }));
    return { format, files, columns, needed };
  }

  async #open(
    session: Session,
    files: readonly SourceFile[],
    { schema, columns = [], fileColumn }: { schema?: string; columns?: readonly FileColumn[]; fileColumn?: string },
  ): Promise<RowSource> {
    const { spec, format, locate, log } = this.#options;
    const name = files.length === 1 && files[0] ? this.pathOf(files[0]) : (spec.from ?? `the files of ${spec.name}`);
    if (format === undefined) return { name, columns, async *pieces() {} };
    const described = files.map((file) => {
      const { name: url, size, modifiedAt, partition } = file;
      return {
        location: locate(url),
        etag: etagOf(file),
        size,
        modifiedAt,
        partition: new Map(Object.entries(partition)),
      };
    });
    const options = { options: spec.options, schema, fileColumn, columns: columns.length > 0 ? columns : undefined };
    return fileSource(session, { name, format, files: described }, options, log);
  }
}

/** The folded names of the columns that partition folders give. */
function foldersOf(files: readonly SourceFile[]): Set<string> {
  return new Set(files.flatMap(({ partition }) => Object.keys(partition).map(foldName)));
}

function etagOf({ version }: SourceFile): string {
  return version.split(AFTER_ETAG, 1)[0] ?? "";
}

async function standIn(session: Session, file: SourceFile, content: string): Promise<SourceFile> {
  const path = session.scratchPath();
  await writeFile(path, content);
  return { ...file, name: pathToFileURL(path).href, size: Buffer.byteLength(content) };
}

/** A declared schema with the partition columns too, whose types would otherwise depend on which files are read. */
async function withColumns(session: Session, ddl: string, columns: readonly FileColumn[]): Promise<string> {
  const declared = parseDdl(ddl);
  const others = columns.filter(({ name }) => !findField(declared, name));
  if (others.length === 0) return ddl;
  const { fields } = await schemaOf(session, emptyRelation({ columns: others }));
  return toDdl(struct([...declared.fields, ...fields]));
}
