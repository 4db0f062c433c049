import { type FileFormat, fileFormats, formatOfFile } from "../formats/registry.ts";
import { ConfigurationError, FormatNotSupportedError, ReadOperationError } from "../runtime/errors.ts";
import type { Logger } from "../runtime/logger.ts";
import type { Location } from "../storage/location.ts";
import type { DataFile } from "./dataset.ts";
import type { Listing } from "./listing.ts";
import { foreignKind, formatByMagic, HEAD_BYTES } from "./signatures.ts";

export interface FileSet {
  /** For messages. */
  readonly name: string;
  readonly format: FileFormat;
  readonly files: readonly DataFile[];
}

/** There is nothing to read, as opposed to something that cannot be read. */
export class DatasetNotFoundError extends ReadOperationError {
  constructor(location: Location, isGlob = false) {
    const problem = isGlob ? `No file matches ${location}.` : `There is no Delta table or data file at ${location}.`;
    super(problem, { fix: "Check the location." });
  }
}

/** How Hublake names a Delta table's data files. Without a log, they are what a killed first write left. */
const UNCOMMITTED = /^part-[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}\.snappy\.parquet$/;

/** The files of a listing that could be somebody's data. */
export function candidates({ kind, files }: Listing): readonly DataFile[] {
  return kind === "folder" ? files.filter(({ location }) => !UNCOMMITTED.test(location.name)) : files;
}

/** Picks a listing's format, unless it is given, and the files that are of it. */
export async function fileSetOf(
  location: Location,
  listing: Listing,
  given: FileFormat | undefined,
  log: Logger,
): Promise<FileSet> {
  const all = given ? listing.files : candidates(listing);
  if (listing.table?.path === location.path) {
    throw new ReadOperationError(`${location} is a Delta table, not ${given?.name}.`, {
      fix: "Leave the format out. To choose how rows are printed, use --output.",
    });
  }
  if (listing.table !== undefined && listing.kind === "folder" && (given?.name ?? "parquet") === "parquet") {
    const problem = `${location} holds the Delta table ${listing.table}, whose files may have rows that were deleted.`;
    throw new ReadOperationError(problem, { fix: "Read that table by itself, or name the files with a glob." });
  }
  if (all.length === 0) throw new DatasetNotFoundError(location, listing.kind === "glob");
  const format = given ?? (await guessFormat(location, all));
  const name = String(location);
  const isMarked = ({ location }: DataFile) => formatOfFile(location.name) === format;
  // What was asked for by name is read, and so is a folder in which no name tells the format.
  if ((given && listing.kind !== "folder") || !all.some(isMarked)) return { name, format, files: all };

  const belongs = (file: DataFile) => isMarked(file) || /^[^.]*(\.gz)?$/i.test(file.location.name);
  const files = all.filter(belongs);
  const others = files.length < all.length ? all.filter((file) => !belongs(file)) : [];
  if (others.length > 0) {
    const count = others.length === 1 ? "" : ` and ${others.length - 1} more`;
    log.warn(`Passing over ${others[0]?.location}${count}, since the name does not say ${format.name}.`);
  }
  return { name, format, files };
}

export async function guessFormat(location: Location, files: readonly DataFile[]): Promise<FileFormat> {
  const [format, ...others] = new Set(files.flatMap((file) => formatOfFile(file.location.name) ?? []));
  if (format !== undefined && others.length > 0) {
    const names = [format, ...others].map(({ name }) => name).join(", ");
    throw new ConfigurationError(`${location} has files of several formats: ${names}.`, {
      fix: "Give the format, or a glob.",
    });
  }
  if (format !== undefined) return format;
  const first = files.find(({ size }) => size > 0)?.location;
  const head = (await first?.read({ start: 0, end: HEAD_BYTES })) ?? new Uint8Array(0);
  const byMagic = formatByMagic(head);
  if (byMagic !== undefined) return byMagic;
  const foreign = foreignKind(head);
  if (foreign !== undefined) throw new FormatNotSupportedError(`${first} is ${foreign.what}.`, { fix: foreign.fix });
  const names = fileFormats().map(({ name }) => name);
  throw new FormatNotSupportedError(`Cannot tell the format of ${location}.`, {
    fix: `Give it: one of ${names.join(", ")}.`,
  });
}
