import { WriteOperationError } from "../../runtime/errors.ts";
import type { Content } from "../object-store.ts";
import type { Driver, Part, Upload } from "./driver.ts";
import type { Attempt } from "./requests.ts";

/** Above S3's least part, and a multiple of the 256 KiB that GCS asks for. */
export const PART_BYTES = 8 * 2 ** 20;

export type Send = <T>(call: (driver: Driver, attempt: Attempt) => Promise<T>) => Promise<T>;

/** Writes small content in one request and large content in parts, holding only a few parts at a time. */
export async function upload(
  { path, url }: { path: string; url: string },
  content: Content,
  send: Send,
): Promise<void> {
  const spare: Buffer[] = [];
  const recycle = ({ bytes }: Part) => content instanceof Uint8Array || spare.push(Buffer.from(bytes.buffer));
  let parts: PartedUpload | undefined;
  try {
    for await (const part of partsOf(content, spare)) {
      if (!parts && part.last) return await send((driver, { signal }) => driver.put(path, part.bytes, signal));
      parts ??= await send(
        async (driver, { signal }) =>
          new PartedUpload({ path, id: await driver.beginUpload(path, signal) }, driver, send),
      );
      if (part.index === parts.maxParts) throw tooLarge(url, parts.maxParts);
      await parts.add(part, recycle);
    }
    await parts?.finish();
  } catch (error) {
    await parts?.abandon();
    throw error;
  }
}

function tooLarge(url: string, maxParts: number): WriteOperationError {
  const limit = `${maxParts} parts of ${PART_BYTES / 2 ** 20} MiB (${Math.floor((maxParts * PART_BYTES) / 2 ** 30)} GiB)`;
  return new WriteOperationError(`Cannot write ${url}: it is larger than the limit of ${limit} for one file.`, {
    fix: "Write a Delta table, or split the rows among partition folders.",
  });
}

class PartedUpload {
  readonly maxParts: number | undefined;
  readonly #upload: Upload;
  readonly #partsAtOnce: number;
  readonly #send: Send;
  readonly #underWay = new Set<Promise<void>>();
  readonly #receipts: string[] = [];
  readonly #failures: unknown[] = [];

  constructor(upload: Upload, { partsAtOnce, maxParts }: Driver, send: Send) {
    this.maxParts = maxParts;
    this.#upload = upload;
    this.#partsAtOnce = partsAtOnce;
    this.#send = send;
  }

  /** Returns once the part is on its way. */
  async add(part: Part, onStored: (part: Part) => void): Promise<void> {
    await this.#waitForFewerThan(this.#partsAtOnce);
    const sending: Promise<void> = this.#send((driver, { signal }) => driver.uploadPart(this.#upload, part, signal))
      .then((receipt) => {
        this.#receipts[part.index] = receipt;
        onStored(part);
      })
      .catch((error: unknown) => void this.#failures.push(error))
      .finally(() => this.#underWay.delete(sending));
    this.#underWay.add(sending);
  }

  async finish(): Promise<void> {
    await this.#waitForFewerThan(1);
    await this.#send(async (driver, { signal }) => driver.finishUpload?.(this.#upload, this.#receipts, signal));
  }

  /** Never fails: the failure that led here is the one to report, and no reader sees what is left. */
  async abandon(): Promise<void> {
    await Promise.all(this.#underWay);
    await this.#send(async (driver, { signal }) => driver.abandonUpload?.(this.#upload, signal)).catch(() => {});
  }

  async #waitForFewerThan(count: number): Promise<void> {
    while (this.#underWay.size >= count) await Promise.race(this.#underWay);
    if (this.#failures.length > 0) throw this.#failures[0];
  }
}

/** At least one part. Streamed chunks are copied, into buffers from `spare` when it has any. */
async function* partsOf(content: Content, spare: Buffer[]): AsyncGenerator<Part> {
  let index = 0;
  const part = (bytes: Uint8Array, last: boolean): Part => ({ index, offset: index++ * PART_BYTES, bytes, last });

  if (content instanceof Uint8Array) {
    let rest = content;
    for (; rest.length > PART_BYTES; rest = rest.subarray(PART_BYTES)) yield part(rest.subarray(0, PART_BYTES), false);
    return yield part(rest, true);
  }

  let buffer: Buffer = Buffer.allocUnsafeSlow(PART_BYTES);
  let filled = 0;
  for await (const chunk of content) {
    for (let taken = 0; taken < chunk.length; ) {
      // A full buffer waits for one more byte, since only that shows it is not the last.
      if (filled === PART_BYTES) {
        yield part(buffer, false);
        buffer = spare.pop() ?? Buffer.allocUnsafeSlow(PART_BYTES);
        filled = 0;
      }
      const piece = chunk.subarray(taken, taken + PART_BYTES - filled);
      buffer.set(piece, filled);
      filled += piece.length;
      taken += piece.length;
    }
  }
  yield part(buffer.subarray(0, filled), true);
}
