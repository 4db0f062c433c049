import { ReadOperationError } from "../../runtime/errors.ts";
import { AvroCursor, OutOfBytesError } from "./cursor.ts";

/** The most that a block may hold, stored or inflated. Capture's own blocks are about 1 MiB. */
export const MAX_BLOCK_BYTES = 64 * 2 ** 20;
const MAX_HEADER_BYTES = 2 ** 20;
export const SYNC_BYTES = 16;
export const MAGIC = Buffer.from("Obj\x01", "latin1");
export const LARGE_BLOCK_FIX = "If the file is sound, have its writer use smaller blocks.";
const CUT_SHORT_FIX = "Once the file is whole, run again.";

/** A file's bytes, wherever they are. */
export interface ByteSource {
  readonly size: number;
  read(start: number, end: number): Promise<Buffer>;
}

export interface AvroHeader {
  /** The writer's schema, as JSON. */
  readonly schema: string;
  readonly codec: string;
  readonly sync: Buffer;
  /** Where the first block starts. */
  readonly end: number;
}

export interface AvroBlock {
  /** Where the block starts in its file. */
  readonly position: number;
  readonly records: number;
  /** Still compressed. */
  readonly data: Buffer;
}

/** True also for the first bytes of an Avro file that was cut within its magic. */
export function startsLikeAvro(head: Uint8Array): boolean {
  return MAGIC.subarray(0, head.length).equals(head.subarray(0, MAGIC.length));
}

/** `head` is the start of `source`; more is read only if the header is longer. */
export async function readHeader(source: ByteSource, head: Buffer): Promise<AvroHeader> {
  if (!startsLikeAvro(head))
    throw new ReadOperationError("It is not an Avro file: it does not start with Avro's mark.");
  const header =
    parseHeader(head.subarray(0, MAX_HEADER_BYTES)) ??
    parseHeader(await source.read(0, Math.min(source.size, MAX_HEADER_BYTES)));
  if (header !== undefined) return header;
  throw source.size > MAX_HEADER_BYTES
    ? new ReadOperationError("Its Avro header is damaged, or longer than the limit of 1 MiB.")
    : new ReadOperationError("The file is cut short, inside its Avro header.", { fix: CUT_SHORT_FIX });
}

function parseHeader(bytes: Buffer): AvroHeader | undefined {
  const cursor = new AvroCursor(bytes, MAGIC.length);
  const metadata = new Map<string, string>();
  const text = (): string => bytes.toString("utf8", cursor.sized(), cursor.position);
  try {
    for (let items = cursor.itemCount(); items > 0; items = cursor.itemCount()) {
      while (items-- > 0) metadata.set(text(), text());
    }
    const sync = Buffer.from(bytes.subarray(cursor.skip(SYNC_BYTES), cursor.position));
    const schema = metadata.get("avro.schema") ?? "";
    return { schema, codec: metadata.get("avro.codec") || "null", sync, end: cursor.position };
  } catch (error) {
    if (error instanceof OutOfBytesError) return undefined;
    throw new ReadOperationError("Its Avro header is damaged.", { cause: error });
  }
}

/**
 * The blocks from `position` on, a chunk's worth at a time. Framing and every sync marker are checked
 * here because decoders tend to end silently on a file that was cut short.
 */
export async function* readBlocks(
  source: ByteSource,
  header: AvroHeader,
  position: number,
  chunkBytes: number,
): AsyncGenerator<AvroBlock[]> {
  for (let start = position, wanted = chunkBytes; start < source.size; ) {
    const end = Math.min(source.size, start + wanted);
    const chunk = await source.read(start, end);
    const blocks: AvroBlock[] = [];
    let used = 0;
    let frame = frameAt(chunk, used, start);
    for (; frame !== undefined && frame.end <= chunk.length; frame = frameAt(chunk, used, start)) {
      checkSync(header, chunk.subarray(frame.dataEnd, frame.end), start + used);
      const data = chunk.subarray(frame.dataStart, frame.dataEnd);
      if (frame.records > 0) blocks.push({ position: start + used, records: frame.records, data });
      used = frame.end;
    }
    if (chunk.length < end - start || (end === source.size && used < chunk.length)) throw cutShort(start + used);
    start += used;
    wanted = Math.max(chunkBytes, frame === undefined ? 0 : frame.end - used);
    if (blocks.length > 0) yield blocks;
  }
}

export function checkSync(header: AvroHeader, marker: Buffer, blockPosition: number): void {
  if (header.sync.equals(marker)) return;
  throw new ReadOperationError(`The block at byte ${blockPosition} ends in a wrong sync marker.`, {
    fix: "The file is damaged: replace it with a sound copy.",
  });
}

export function cutShort(blockPosition: number): ReadOperationError {
  return new ReadOperationError(`The file is cut short, inside the block at byte ${blockPosition}.`, {
    fix: CUT_SHORT_FIX,
  });
}

export interface Frame {
  readonly records: number;
  readonly dataStart: number;
  readonly dataEnd: number;
  readonly end: number;
}

/** The extent of the block at `offset` in a chunk, which may run past it; undefined if even its counts do. */
export function frameAt(chunk: Buffer, offset: number, chunkPosition: number): Frame | undefined {
  if (offset >= chunk.length) return undefined;
  const where = `The block at byte ${chunkPosition + offset}`;
  const cursor = new AvroCursor(chunk, offset);
  let records: number;
  let size: number;
  try {
    records = cursor.count();
    size = cursor.count();
  } catch (error) {
    if (error instanceof OutOfBytesError) return undefined;
    throw new ReadOperationError(`${where} is damaged.`, { cause: error });
  }
  if (records < 0 || size < 0) throw new ReadOperationError(`${where} is damaged: it claims a negative size.`);
  if (size > MAX_BLOCK_BYTES) {
    throw new ReadOperationError(`${where} claims ${size} bytes, more than the limit of 64 MiB.`, {
      fix: LARGE_BLOCK_FIX,
    });
  }
  const dataEnd = cursor.position + size;
  return { records, dataStart: cursor.position, dataEnd, end: dataEnd + SYNC_BYTES };
}
