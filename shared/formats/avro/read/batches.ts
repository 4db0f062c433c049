import { BATCH_ROWS, type Vector, type VectorBatch } from "../../../sql/vectors/vector.ts";
import { inFile } from "../../in-file.ts";
import { type AvroFile, contentOf } from "./avro-file.ts";
import { BlockCursor } from "./block-cursor.ts";
import type { FieldColumn } from "./layout.ts";
import { skipValue } from "./walk.ts";

/** Large records end a batch early, so that memory does not grow with their size. */
const BATCH_BYTES = 8 * 2 ** 20;
const BATCH_SLOTS = 2 ** 21;

export interface ScannedFile {
  readonly file: AvroFile;
  /** Its place among the files of the scan. */
  readonly place: number;
}

/** The rows of files that share a schema. `wanted` has places in `fields`; the place after the last is the file's. */
export function* batchesOf(
  files: readonly ScannedFile[],
  fields: readonly FieldColumn[],
  wanted: readonly number[],
): Generator<VectorBatch, void, undefined> {
  const steps = fields.map(({ type, part }, index) =>
    wanted.includes(index) ? part : { read: (cursor: BlockCursor) => skipValue(type, cursor) },
  );
  const places = new Int32Array(BATCH_ROWS);
  let [rows, bytes, slots] = [0, 0, 0];

  function* flush(file: AvroFile, position: number): Generator<VectorBatch, void, undefined> {
    const vectors = wanted.map((index): Vector => fields[index]?.part.take() ?? { kind: "fixed", values: places });
    try {
      yield { rows, vectors };
    } catch (error) {
      throw inFile(error, file, `or before the block at byte ${position}`);
    }
    [rows, bytes, slots] = [0, 0, 0];
  }

  /** Reads records until the batch is full, and says how many of the block's are then left. */
  const fill = (cursor: BlockCursor, records: number): number => {
    const start = cursor.position;
    let left = records;
    cursor.slots = slots;
    for (; left > 0 && rows < BATCH_ROWS && cursor.slots < BATCH_SLOTS; left--, rows++) {
      cursor.startRecord();
      for (const step of steps) step.read(cursor);
    }
    bytes += cursor.position - start;
    slots = cursor.slots;
    if (left === 0) cursor.checkEnd();
    return left;
  };

  for (const { file, place } of files) {
    places.fill(place);
    let position = 0;
    for (const block of contentOf(file)) {
      position = block.position;
      const cursor = new BlockCursor(block.data);
      for (let left = block.records; left > 0; ) {
        try {
          if (left === block.records) cursor.claim(left);
          left = fill(cursor, left);
        } catch (error) {
          throw inFile(error, file, `the block at byte ${position}`);
        }
        if (rows === BATCH_ROWS || bytes >= BATCH_BYTES || slots >= BATCH_SLOTS) yield* flush(file, position);
      }
    }
    if (rows > 0) yield* flush(file, position);
  }
}
