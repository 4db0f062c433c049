import { stat } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Location } from "../../storage/location.ts";
import { chunksOf, type ScratchFile } from "./scratch-files.ts";

const LOOK_EVERY_MS = 100;

interface Upload<Place> {
  readonly place: Place;
  /** How many bytes were stored; undefined if that failed. */
  readonly bytes: number | undefined;
}

/**
 * Stores each file of a long COPY while DuckDB is writing the next. It is only a head start: an upload counts if it
 * has as many bytes as DuckDB reports in the end, and any other is made again, which is where a failure is told.
 */
export class EarlyUploads<Place extends { readonly location: Location }> {
  readonly #newPlace: () => Place;
  readonly #uploads = new Map<string, Upload<Place>>();

  constructor(newPlace: () => Place) {
    this.#newPlace = newPlace;
  }

  /** Watches `folder`, in which `copy` numbers its files. What was stored for a COPY that fails is deleted. */
  async during<T>(folder: string, copy: Promise<T>): Promise<T> {
    const ended = new AbortController();
    const watching = this.#watch(folder, ended.signal);
    const [outcome] = await Promise.allSettled([copy]);
    ended.abort();
    await watching;
    if (outcome.status === "rejected") await this.discard();
    return copy;
  }

  /** The place that a file was given, and whether all of it is there. The file is no longer this object's to discard. */
  claim({ path, bytes }: ScratchFile): { place: Place; isStored: boolean } | undefined {
    const upload = this.#uploads.get(path);
    this.#uploads.delete(path);
    return upload && { place: upload.place, isStored: upload.bytes === bytes };
  }

  /** Whatever it misses is left to vacuum. */
  async discard(): Promise<void> {
    await Promise.allSettled([...this.#uploads.values()].map(({ place }) => place.location.delete()));
    this.#uploads.clear();
  }

  async #watch(folder: string, signal: AbortSignal): Promise<void> {
    const pathOf = (number: number): string => join(folder, `data_${number}.parquet`);
    for (let next = 0; !signal.aborted; ) {
      // DuckDB opens the next file before it finishes the last, so this waits for the next to have rows.
      const following = await stat(pathOf(next + 1)).catch(() => undefined);
      if (following?.size) await this.#upload(pathOf(next++));
      else await sleep(LOOK_EVERY_MS, undefined, { signal }).catch(() => {});
    }
  }

  async #upload(path: string): Promise<void> {
    const place = this.#newPlace();
    let bytes = 0;
    async function* counted(): AsyncGenerator<Uint8Array> {
      for await (const chunk of chunksOf(path)) {
        bytes += chunk.length;
        yield chunk;
      }
    }
    const [{ status }] = await Promise.allSettled([place.location.put(counted())]);
    this.#uploads.set(path, { place, bytes: status === "fulfilled" ? bytes : undefined });
  }
}
