/** The rows of one file that a scan drops, or the only ones that it keeps. */
export interface RowMask {
  /** One bit for each row, from the top bit of the first byte. The last bit is clear, and stands for all later rows. */
  readonly bits: Uint8Array;
  readonly keepsMarked: boolean;
}

/** Gives SQL for a bit string, which lasts as long as the scan. */
type HoldBits = (bits: Uint8Array) => Promise<string>;

/** DuckDB copies a constant for every 2,048 rows, so a scan with one long bit string would take quadratic time. */
export const SEGMENT_BYTES = 2 ** 18;

export const KEEP_ALL: RowMask = { bits: new Uint8Array(1), keepsMarked: false };

/**
 * A condition over `read_parquet` that applies one mask to each of its files. It looks a bit up for each row, which
 * unlike an anti join keeps the rows in order, and costs a bit of memory where a join costs tens of bytes.
 */
export async function maskCondition(masks: readonly RowMask[], hold: HoldBits): Promise<string> {
  let bit = 0;
  const spans = masks.map(({ bits }) => {
    bit += bits.length * 8;
    return { first: bit - bits.length * 8, last: bit - 1 };
  });
  const first = perFile(
    spans.map(({ first }) => String(first)),
    "BIGINT",
  );
  const last = perFile(
    spans.map(({ last }) => String(last)),
    "BIGINT",
  );
  const kept = perFile(
    masks.map(({ keepsMarked }) => (keepsMarked ? "1" : "0")),
    "INTEGER",
  );
  const all = Buffer.concat(masks.map(({ bits }) => bits));
  return `${await bitAt(`least(${first} + file_row_number, ${last})`, all, 0, hold)} = ${kept}`;
}

/** A binary search for the segment, so that rows meet only the one that they lie in. `bits` start at bit `offset`. */
async function bitAt(position: string, bits: Uint8Array, offset: number, hold: HoldBits): Promise<string> {
  if (bits.length <= SEGMENT_BYTES) {
    return bits.some(Boolean) ? `get_bit(${await hold(bits)}, (${position} - ${offset})::INTEGER)` : "0";
  }
  const half = Math.ceil(bits.length / SEGMENT_BYTES / 2) * SEGMENT_BYTES;
  const middle = offset + half * 8;
  const before = await bitAt(position, bits.subarray(0, half), offset, hold);
  const after = await bitAt(position, bits.subarray(half), middle, hold);
  return before === after ? before : `CASE WHEN ${position} < ${middle} THEN ${before} ELSE ${after} END`;
}

/** SQL for the value that goes with each row's file, given one literal for each file of a `read_parquet`. */
export function perFile(literals: readonly string[], type: string, fileIndex = "file_index::BIGINT"): string {
  if (literals.every((value) => value === literals[0])) return `CAST(${literals[0] ?? "NULL"} AS ${type})`;
  return `CAST([${literals.join(", ")}] AS ${type}[])[${fileIndex} + 1]`;
}
