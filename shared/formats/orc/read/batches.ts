import { closeSync, openSync } from "node:fs";
import { DataValidationError } from "../../../runtime/errors.ts";
import { BATCH_ROWS, type Vector, type VectorBatch } from "../../../sql/vectors/vector.ts";
import { unreadable } from "../../codec.ts";
import { columnReader, slotReader } from "./columns.ts";
import type { OrcFile } from "./open-file.ts";
import { Stripe } from "./stripe.ts";
import { placed, type StripeInfo } from "./tail.ts";
import type { OrcType } from "./types.ts";
import type { ReadContext } from "./values.ts";

export interface ReadSettings {
  readonly timeZone: string;
  warn(message: string): void;
}

/** A batch that would take more is read again with fewer rows. A single row may take the larger amount. */
const BATCH_BYTES = 2 ** 25;
const ROW_BYTES = 2 ** 28;

class TooLarge extends Error {}

/** A file's rows, with the vectors that `arrange` makes of those of `columns`. */
export function* readBatches(
  file: OrcFile,
  columns: readonly OrcType[],
  settings: ReadSettings,
  arrange: (vectors: Vector[], rows: number) => Vector[],
): Generator<VectorBatch, void, undefined> {
  const fd = openSync(file.path, "r");
  let batchRows = BATCH_ROWS;
  let rowsBefore = 0;
  try {
    for (const info of file.tail.stripes) {
      for (let done = 0; done < info.rows; ) {
        try {
          const read = stripeReader(fd, file, info, columns, settings);
          // A stream can only be read from its start. Each smaller size of batch divides the one before.
          for (let skipped = 0; skipped < done; skipped += batchRows) read(batchRows);
          while (done < info.rows) {
            const rows = Math.min(batchRows, info.rows - done);
            yield { rows, vectors: arrange(read(rows), rows) };
            done += rows;
          }
        } catch (error) {
          const [first, last] = [done + 1, Math.min(done + batchRows, info.rows)].map((row) => rowsBefore + row);
          const place = `${first === last ? `row ${first}` : `rows ${first} to ${last}`} (the stripe at byte ${info.offset})`;
          if (error instanceof DataValidationError) throw unreadable(file, place, error.message, { cause: error });
          if (!(error instanceof TooLarge)) throw placed(error, file, place);
          if (first === last) {
            throw unreadable(file, place, "the row is larger than the limit of 256 MiB.", {
              fix: "Read only its smaller columns.",
            });
          }
          batchRows = Math.max(1, batchRows >> 4);
        }
      }
      rowsBefore += info.rows;
    }
  } finally {
    closeSync(fd);
  }
}

function stripeReader(
  fd: number,
  { name, tail, precision }: OrcFile,
  info: StripeInfo,
  columns: readonly OrcType[],
  settings: ReadSettings,
): (rows: number) => Vector[] {
  let allowance = 0;
  const context: ReadContext = {
    tail,
    precision,
    stripe: new Stripe({ fd, decompress: tail.decompress }, info),
    timeZone: settings.timeZone,
    spend(bytes) {
      allowance -= bytes;
      if (allowance < 0) throw new TooLarge();
    },
    warn: (path, problem) => settings.warn(`Column ${path} of ${name} ${problem}`),
  };
  // A whole row may be null.
  const readRows = tail.root.kind === "struct" ? slotReader(tail.root, context) : undefined;
  const readers = columns.map((column) => columnReader(column, context));
  return (rows) => {
    allowance = rows === 1 ? ROW_BYTES : BATCH_BYTES;
    const present = readRows?.(rows).present;
    return readers.map((read) => read(rows, present));
  };
}
