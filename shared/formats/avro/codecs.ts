import { crc32, inflateRawSync } from "node:zlib";
import { codeOf, FormatNotSupportedError, HublakeError, messageOf, ReadOperationError } from "../../runtime/errors.ts";
import { snappy } from "../snappy.ts";
import { LARGE_BLOCK_FIX, MAX_BLOCK_BYTES } from "./container.ts";

export type Decompressors = ReadonlyMap<string, (data: Buffer) => Buffer>;

/** Those that cost nothing to load, and that Capture files may have. `read/compression.ts` adds the rest. */
export const COMMON_CODECS: Decompressors = new Map([
  ["null", (data: Buffer) => data],
  ["deflate", (data) => inflateRawSync(data, { maxOutputLength: MAX_BLOCK_BYTES, chunkSize: 2 ** 18 })],
  ["snappy", unsnappy],
]);

export function decompressBlock(codec: string, data: Buffer, codecs = COMMON_CODECS): Buffer {
  const decompress = codecs.get(codec);
  if (decompress === undefined) {
    throw new FormatNotSupportedError(`Its Avro codec is ${JSON.stringify(codec)}.`, {
      fix: `Write it with one of: ${[...codecs.keys()].join(", ")}.`,
    });
  }
  try {
    return decompress(data);
  } catch (error) {
    throw blockFailure(codec, error);
  }
}

export function blockFailure(codec: string, error: unknown): HublakeError {
  if (error instanceof HublakeError) return error;
  if (codeOf(error) === "ERR_BUFFER_TOO_LARGE") return tooLarge();
  return new ReadOperationError(`A ${codec} block is damaged: ${messageOf(error)}.`, { cause: error });
}

/** Avro follows each Snappy block with the CRC-32 of its content. */
function unsnappy(data: Buffer): Buffer {
  if (declaredLength(data) > MAX_BLOCK_BYTES) throw tooLarge();
  const content = snappy().uncompressSync(data.subarray(0, -4), { asBuffer: true }) as Buffer;
  if (crc32(content) !== data.readUInt32BE(data.length - 4)) throw new Error("its checksum is wrong");
  return content;
}

function declaredLength(data: Buffer): number {
  let length = 0;
  for (const [index, byte] of data.subarray(0, 5).entries()) {
    length += (byte & 0x7f) * 128 ** index;
    if (byte < 0x80) break;
  }
  return length;
}

export function tooLarge(): ReadOperationError {
  return new ReadOperationError("A block inflates to more than the limit of 64 MiB.", { fix: LARGE_BLOCK_FIX });
}
