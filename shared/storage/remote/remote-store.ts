import { WriteOperationError } from "../../runtime/errors.ts";
import {
  type ByteRange,
  type Content,
  type ListOptions,
  type ObjectInfo,
  ObjectNotFoundError,
  type ObjectStore,
} from "../object-store.ts";
import { type Container, pathIn, urlOf } from "../urls.ts";
import type { Download, Page, PageRequest } from "./driver.ts";
import type { Attempt, Requests, StoreRequest } from "./requests.ts";
import { upload } from "./upload.ts";

const DELETES_AT_ONCE = 16;

/** An Azure container, or an S3 or GCS bucket. What differs between them is in their drivers. */
export class RemoteStore implements ObjectStore {
  readonly #container: Container;
  readonly #requests: Requests;
  #containerExists = false;

  constructor(container: Container, requests: Requests) {
    this.#container = container;
    this.#requests = requests;
  }

  url(path: string): string {
    return urlOf(this.#container, path);
  }

  pathOf(url: string): string | undefined {
    return pathIn(this.#container, url);
  }

  async stat(path: string): Promise<ObjectInfo | undefined> {
    if (path === "") return undefined;
    return this.#ifPresent("read", path, (driver, { signal }) => driver.stat(path, signal));
  }

  async read(path: string, range?: ByteRange): Promise<Uint8Array> {
    // HTTP cannot ask for an empty range.
    const bytes =
      path === "" || (range && range.end <= range.start)
        ? (await this.stat(path)) && Buffer.alloc(0)
        : await this.#download(path, range);
    if (bytes === undefined) throw new ObjectNotFoundError(this.url(path));
    return bytes;
  }

  async *list(folder: string, { startAfter = "", shallow = false }: ListOptions = {}): AsyncGenerator<ObjectInfo> {
    for await (const page of this.#pages(folder, { shallow, startAfter: startAfter || undefined })) {
      yield* page.objects.filter(({ path }) => path > startAfter);
    }
  }

  async folders(folder: string): Promise<string[]> {
    const names = new Set<string>();
    for await (const page of this.#pages(folder, { shallow: true })) {
      for (const path of [...page.folders, ...page.markers]) {
        names.add(path.slice(prefixOf(folder).length).replace(/\/$/, ""));
      }
    }
    names.delete("");
    return [...names];
  }

  put(path: string, content: Content): Promise<void> {
    return upload({ path, url: this.url(path) }, content, (send) => this.#send("write", path, send));
  }

  create(path: string, content: Uint8Array): Promise<"created" | "exists"> {
    return this.#send<"created" | "exists">(
      "write",
      path,
      (driver, { signal }) => driver.create(path, content, signal).then(() => "created"),
      {
        // A repeated request may have collided with its own first try, whose reply was lost.
        exists: async ({ repeated }) => {
          const winner = repeated ? await this.#download(path, undefined) : undefined;
          return winner && Buffer.compare(winner, content) === 0 ? "created" : "exists";
        },
      },
    );
  }

  async delete(path: string): Promise<void> {
    if (path !== "") await this.#ifPresent("delete", path, (driver, { signal }) => driver.delete(path, signal));
  }

  async deleteFolder(folder: string): Promise<void> {
    if (folder === "") throw new WriteOperationError(`Refusing to delete all of ${this.url("")}.`);
    if (await this.#deleteDirectory(folder, true)) return;
    const { default: pMap } = await import("p-map");
    for await (const { objects, markers } of this.#pages(folder, {})) {
      const paths = [...objects.map(({ path }) => path), ...markers];
      await pMap(paths, (path) => this.delete(path), { concurrency: DELETES_AT_ONCE });
    }
  }

  async deleteFolderIfEmpty(folder: string): Promise<void> {
    if (folder !== "") await this.#deleteDirectory(folder, false);
  }

  #deleteDirectory(folder: string, recursive: boolean): Promise<boolean | undefined> {
    return this.#ifPresent("delete", folder, async (driver, { signal }) =>
      driver.deleteDirectory?.(folder, { recursive }, signal),
    );
  }

  #download(path: string, range: ByteRange | undefined): Promise<Uint8Array | undefined> {
    return this.#ifPresent(
      "read",
      path,
      async (driver, attempt) => {
        const download = await driver.download(path, range, attempt.signal);
        return download && collect(download, attempt);
      },
      { "past-end": async () => (await this.stat(path)) && Buffer.alloc(0) },
    );
  }

  async *#pages(folder: string, options: Omit<PageRequest, "prefix" | "token">): AsyncGenerator<Required<Page>> {
    let token: string | undefined;
    do {
      const request = { ...options, prefix: prefixOf(folder), token };
      const page = await this.#send("list", folder, (driver, { signal }) => driver.page(request, signal));
      this.#containerExists = true;
      const slashed = page.objects.filter(isSlashed).map(({ path }) => path);
      const objects = page.objects.filter((object) => !isSlashed(object));
      yield { ...page, objects, markers: [...(page.markers ?? []), ...slashed] };
      // A page may be empty and still not be the last.
      token = page.next;
    } while (token);
  }

  /** Undefined for a missing object. A missing container is an error, or a typo would look like no data. */
  #ifPresent<T>(
    verb: StoreRequest<T>["verb"],
    path: string,
    send: StoreRequest<T | undefined>["send"],
    outcomes: StoreRequest<T | undefined>["outcomes"] = {},
  ): Promise<T | undefined> {
    return this.#send(verb, path, send, {
      ...outcomes,
      "missing-object": () => undefined,
      missing: async () => {
        if (!this.#containerExists) await this.#pages(path, { limit: 1 }).next();
        return undefined;
      },
    });
  }

  #send<T>(
    verb: StoreRequest<T>["verb"],
    path: string,
    send: StoreRequest<T>["send"],
    outcomes?: StoreRequest<T>["outcomes"],
  ): Promise<T> {
    return this.#requests.send({ verb, url: this.url(path), send, outcomes });
  }
}

/** How consoles and Hadoop make a folder where there are none. */
function isSlashed({ path }: ObjectInfo): boolean {
  return path.endsWith("/");
}

function prefixOf(folder: string): string {
  return folder === "" ? "" : `${folder}/`;
}

/** Fills one buffer of the announced size, so that a download never takes twice its size. */
async function collect({ length, body }: Download, attempt: Attempt): Promise<Uint8Array> {
  const bytes = Buffer.allocUnsafeSlow(length ?? 0);
  const chunks: Uint8Array[] = [];
  let filled = 0;
  for await (const chunk of body) {
    attempt.alive();
    if (length === undefined) chunks.push(chunk);
    else bytes.set(chunk, filled);
    filled += chunk.length;
  }
  if (length === undefined) return Buffer.concat(chunks);
  if (filled === length) return bytes;
  throw Object.assign(new Error(`the reply ended after ${filled} of ${length} bytes`), { code: "ECONNRESET" });
}
