import { crc32 } from "node:zlib";
import { FormatNotSupportedError, ReadOperationError } from "../../runtime/errors.ts";
import type { Location } from "../../storage/location.ts";
import { ObjectNotFoundError } from "../../storage/object-store.ts";
import type { DeletionVectorDescriptor } from "../actions.ts";
import { MissingFileError } from "../scan/missing-file-error.ts";
import type { DeltaTable } from "../table.ts";
import { DamagedVectorError } from "./damaged-vector-error.ts";
import { decodeRows, encodePositions, type Positions } from "./roaring.ts";
import { RowSet } from "./row-set.ts";
import { decodeZ85, encodeZ85 } from "./z85.ts";

const FILE_FORMAT_VERSION = 1;
const UUID_CHARACTERS = 20;

/** The path of a vector's file, spelled as the log spells a data file's. An inline vector has none. */
export function vectorLogPath({ storageType, pathOrInlineDv }: DeletionVectorDescriptor): string | undefined {
  if (storageType === "i") return undefined;
  if (storageType === "p") return pathOrInlineDv;
  if (storageType !== "u") throw new DamagedVectorError(`its storage type is "${storageType}"`);
  if (pathOrInlineDv.length < UUID_CHARACTERS) throw new DamagedVectorError("its name is cut short");
  const prefix = pathOrInlineDv.slice(0, -UUID_CHARACTERS).split("/").filter(Boolean).map(encodeURIComponent);
  const hex = decodeZ85(pathOrInlineDv.slice(-UUID_CHARACTERS)).toString("hex");
  return [...prefix, fileName(hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-"))].join("/");
}

/** The rows that a vector deletes from `file`. */
export async function readDeletionVector(
  table: DeltaTable,
  file: { readonly path: string; readonly deletionVector?: DeletionVectorDescriptor },
): Promise<RowSet> {
  const vector = file.deletionVector;
  if (vector === undefined) return new RowSet();
  let location: Location | undefined;
  try {
    const logPath = vectorLogPath(vector);
    location = logPath === undefined ? undefined : table.fileAt(logPath);
    const bytes = location === undefined ? decodeZ85(vector.pathOrInlineDv) : await readStored(location, vector);
    const rows = decodeRows(bytes.subarray(0, vector.sizeInBytes), vector.cardinality);
    if (rows !== undefined) return rows;
    throw new FormatNotSupportedError(
      `The deletion vector of ${table.fileAt(file.path)} reaches past the 2 billion rows that a file may have.`,
      { fix: "Rewrite it with REORG TABLE … APPLY (PURGE) in Spark." },
    );
  } catch (error) {
    if (error instanceof ObjectNotFoundError && location !== undefined) throw new MissingFileError(table, location);
    if (!(error instanceof DamagedVectorError)) throw error;
    const subject = `The deletion vector ${location === undefined ? "" : `in ${location} `}of ${table.fileAt(file.path)}`;
    const fix = "Restore it from a backup, or read a version from before the delete.";
    throw new ReadOperationError(`${subject} is damaged: ${error.message}.`, { fix, cause: error });
  }
}

/** In its file a vector stands between its size and its checksum, both big-endian. */
async function readStored(location: Location, { offset = 1, sizeInBytes }: DeletionVectorDescriptor): Promise<Buffer> {
  if (![offset, sizeInBytes].every((value) => Number.isInteger(value) && value >= 0 && value < 2 ** 31)) {
    throw new DamagedVectorError(`the log gives it ${sizeInBytes} bytes at offset ${offset}`);
  }
  const stored = Buffer.from(await location.read({ start: offset, end: offset + sizeInBytes + 8 }));
  if (stored.length < sizeInBytes + 8) throw new DamagedVectorError("its file is cut short");
  if (stored.readUInt32BE(0) !== sizeInBytes) throw new DamagedVectorError("its size is not the one in the log");
  const payload = stored.subarray(4, -4);
  if (stored.readUInt32BE(sizeInBytes + 4) !== crc32(payload)) throw new DamagedVectorError("its CRC is wrong");
  return payload;
}

/** A vector that holds its own bytes, which are few whether its rows are sparse or dense. Undefined for no rows. */
export function inlineVector(positions: Positions): DeletionVectorDescriptor | undefined {
  const { bytes, cardinality } = encodePositions(positions);
  if (cardinality === 0) return undefined;
  return { storageType: "i", pathOrInlineDv: encodeZ85(bytes), sizeInBytes: bytes.length, cardinality };
}

/** Stores the vectors together in one new file of the table, and describes each. */
export async function writeDeletionVectors(
  table: DeltaTable,
  vectors: readonly Positions[],
): Promise<DeletionVectorDescriptor[]> {
  if (vectors.length === 0) return [];
  const uuid = table.runtime.ids.uuid();
  const pathOrInlineDv = encodeZ85(Buffer.from(uuid.replaceAll("-", ""), "hex"));
  const parts = [Buffer.of(FILE_FORMAT_VERSION)];
  const descriptors: DeletionVectorDescriptor[] = [];
  let offset = 1;
  for (const positions of vectors) {
    const { bytes: payload, cardinality } = encodePositions(positions);
    const stored = Buffer.alloc(payload.length + 8);
    stored.writeUInt32BE(payload.length, 0);
    stored.set(payload, 4);
    stored.writeUInt32BE(crc32(payload), payload.length + 4);
    parts.push(stored);
    descriptors.push({ storageType: "u", pathOrInlineDv, offset, sizeInBytes: payload.length, cardinality });
    offset += stored.length;
  }
  await table.location.child(fileName(uuid)).put(Buffer.concat(parts));
  return descriptors;
}

function fileName(uuid: string): string {
  return `deletion_vector_${uuid}.bin`;
}
