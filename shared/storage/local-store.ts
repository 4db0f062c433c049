import { randomUUID } from "node:crypto";
import { closeSync, fstatSync, openSync, readSync, type Stats, statSync } from "node:fs";
import { type FileHandle, link, mkdir, open, readFile, rename, rm, rmdir } from "node:fs/promises";
import { dirname, join, parse, resolve, sep } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { codeOf, messageOf, ReadOperationError, WriteOperationError } from "../runtime/errors.ts";
import { isDiskFull } from "../runtime/scratch.ts";
import { type FolderEntry, readFolder } from "./local-folder.ts";
import { Location } from "./location.ts";
import {
  type ByteRange,
  type Content,
  type ListOptions,
  type ObjectInfo,
  ObjectNotFoundError,
  type ObjectStore,
} from "./object-store.ts";

/** It needs no escapes, and has no part that is empty, `.` or `..`. */
const PLAIN_PATH = /^\.?[\w=-][\w.=-]*(\/\.?[\w=-][\w.=-]*)*$/;

/** The location of a file or folder on this machine. */
export function localLocation(path: string): Location {
  const absolute = resolve(path);
  const { root } = parse(absolute);
  return new Location(new LocalStore(root), absolute.slice(root.length).replaceAll(sep, "/"));
}

/**
 * One file system, from its root: `/`, a drive or a share. Listing and reading a range are synchronous,
 * because a trip through the thread pool costs ten times what those calls do.
 */
class LocalStore implements ObjectStore {
  readonly #root: string;

  constructor(root: string) {
    this.#root = root;
  }

  localPath(path: string): string {
    return this.#root + (sep === "/" ? path : path.replaceAll("/", sep));
  }

  url(path: string): string {
    // Escaping and normalising would be a fifth of the cost of listing.
    return this.#root === "/" && PLAIN_PATH.test(path) ? `file:///${path}` : pathToFileURL(this.localPath(path)).href;
  }

  pathOf(url: string): string | undefined {
    if (!url.startsWith("file:")) return undefined;
    const file = resolve(fileURLToPath(url));
    return file.startsWith(this.#root) ? file.slice(this.#root.length).replaceAll(sep, "/") : undefined;
  }

  async stat(path: string): Promise<ObjectInfo | undefined> {
    const stats = this.#stats(path);
    return stats?.isFile() ? describe(path, stats) : undefined;
  }

  async read(path: string, range?: ByteRange): Promise<Uint8Array> {
    try {
      return range === undefined ? await readFile(this.localPath(path)) : readRange(this.localPath(path), range);
    } catch (error) {
      throw isAbsence(error) ? new ObjectNotFoundError(this.localPath(path)) : this.#unreadable(path, error);
    }
  }

  async *list(folder: string, options: ListOptions = {}): AsyncGenerator<ObjectInfo> {
    const { startAfter = "", shallow = false, isUnwanted } = options;
    const skipsFile = (path: string): boolean => path <= startAfter || (isUnwanted?.(path) ?? false);
    const visited = new Set<string>();
    for (let level = [folder]; level.length > 0; ) {
      const deeper: string[] = [];
      for (const parent of level) {
        for (const { path, entry } of this.#entries(parent, startAfter || isUnwanted ? skipsFile : undefined)) {
          const stats = this.#stats(path);
          if (stats?.isFile() && path > startAfter) yield describe(path, stats);
          if (!stats?.isDirectory() || shallow) continue;
          // Links are followed, so a folder may come up twice, or for ever.
          const identity = `${stats.dev}:${stats.ino}`;
          if (!entry.isSymbolicLink() || !visited.has(identity)) deeper.push(path);
          visited.add(identity);
        }
      }
      level = deeper;
    }
  }

  async folders(folder: string): Promise<string[]> {
    const folders = this.#entries(folder, () => true).filter(({ path }) => this.#stats(path)?.isDirectory());
    return folders.map(({ entry }) => entry.name);
  }

  put(path: string, content: Content): Promise<void> {
    return this.#publish(path, content, rename);
  }

  create(path: string, content: Uint8Array): Promise<"created" | "exists"> {
    // Unlike a rename, a hard link never replaces its target.
    return this.#publish(path, content, (temporary, file) =>
      link(temporary, file).then(
        () => "created" as const,
        (error: unknown) => (codeOf(error) === "EEXIST" ? "exists" : Promise.reject(error)),
      ),
    );
  }

  async delete(path: string): Promise<void> {
    await rm(this.localPath(path), { force: true }).catch((error: unknown) => {
      throw this.#unwritable(path, error);
    });
  }

  async deleteFolder(folder: string): Promise<void> {
    if (folder === "") throw new WriteOperationError(`Refusing to delete all of ${this.#root}.`);
    await rm(this.localPath(folder), { recursive: true, force: true }).catch((error: unknown) => {
      throw this.#unwritable(folder, error);
    });
  }

  async deleteFolderIfEmpty(folder: string): Promise<void> {
    await rmdir(this.localPath(folder)).catch((error: unknown) => {
      if (!isAbsence(error) && codeOf(error) !== "ENOTEMPTY") throw this.#unwritable(folder, error);
    });
  }

  /** Writes and syncs a hidden file, and only then lets `name` give it its real name. */
  async #publish<T>(path: string, content: Content, name: (temporary: string, file: string) => Promise<T>): Promise<T> {
    const file = this.localPath(path);
    const temporary = join(dirname(file), `.${randomUUID()}.tmp`);
    try {
      await writeSynced(temporary, content);
      return await name(temporary, file);
    } catch (error) {
      // What has no `syscall` was thrown by the content's producer, and is not the disk's fault.
      throw error instanceof Error && "syscall" in error ? this.#unwritable(path, error) : error;
    } finally {
      await rm(temporary, { force: true }).catch(() => {});
    }
  }

  #entries(folder: string, skipsFile?: (path: string) => boolean): FolderEntry[] {
    try {
      return readFolder(this.localPath(folder), folder === "" ? "" : `${folder}/`, skipsFile);
    } catch (error) {
      if (isAbsence(error)) return [];
      throw this.#unreadable(folder, error);
    }
  }

  #stats(path: string): Stats | undefined {
    try {
      return statSync(this.localPath(path), { throwIfNoEntry: false });
    } catch (error) {
      if (isAbsence(error)) return undefined;
      throw this.#unreadable(path, error);
    }
  }

  #unreadable(path: string, cause: unknown): ReadOperationError {
    return new ReadOperationError(`Cannot read ${this.localPath(path)}: ${messageOf(cause)}.`, { cause });
  }

  #unwritable(path: string, cause: unknown): WriteOperationError {
    const full = isDiskFull(cause) && { fix: "Free some disk space and run again.", transient: true };
    return new WriteOperationError(`Cannot write ${this.localPath(path)}: ${messageOf(cause)}.`, { cause, ...full });
  }
}

function isAbsence(error: unknown): boolean {
  return ["ENOENT", "ENOTDIR", "EISDIR", "ELOOP"].includes(codeOf(error) ?? "");
}

function describe(path: string, stats: Stats): ObjectInfo {
  const { size, mtimeMs, ctimeMs, ino } = stats;
  return { path, size, modifiedAt: Math.floor(mtimeMs), etag: `${ino}-${ctimeMs}-${size}` };
}

function readRange(file: string, { start, end, into }: ByteRange): Uint8Array {
  const descriptor = openSync(file, "r");
  try {
    const length = Math.max(0, (into ? end : Math.min(end, fstatSync(descriptor).size)) - start);
    const bytes = into?.subarray(0, length) ?? Buffer.allocUnsafeSlow(length);
    let filled = 0;
    for (let read = 1; read > 0 && filled < bytes.length; filled += read) {
      read = readSync(descriptor, bytes, filled, bytes.length - filled, start + filled);
    }
    return bytes.subarray(0, filled);
  } finally {
    closeSync(descriptor);
  }
}

async function createFile(file: string): Promise<FileHandle> {
  // More than two tries, since a vacuum may remove the folder again while it is still empty.
  for (let tries = 1; ; tries++) {
    try {
      return await open(file, "wx");
    } catch (error) {
      if (codeOf(error) !== "ENOENT" || tries === 4) throw error;
      await mkdir(dirname(file), { recursive: true });
    }
  }
}

async function writeSynced(file: string, content: Content): Promise<void> {
  const handle = await createFile(file);
  try {
    for await (const chunk of content instanceof Uint8Array ? [content] : content) await handle.writeFile(chunk);
    await handle.datasync();
  } finally {
    await handle.close();
  }
}
