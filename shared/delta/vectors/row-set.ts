/** A bit is found by a 32-bit integer, both here and in DuckDB. */
export const MAX_ROWS = 2 ** 31 - 16;

/** Rows of one data file, at a bit each. It iterates over their zero-based positions, in ascending order. */
export class RowSet implements Iterable<number> {
  /** From the top bit of the first byte. The last byte is clear. */
  readonly bits: Uint8Array;
  readonly size: number;

  constructor(bits: Uint8Array = new Uint8Array(1), size = countOf(bits)) {
    this.bits = bits;
    this.size = size;
  }

  union(other: RowSet): RowSet {
    if (other.size === 0) return this;
    if (other.bits.length > this.bits.length) return other.union(this);
    const bits = this.bits.slice();
    for (let at = 0; at < other.bits.length; at++) (bits[at] as number) |= other.bits[at] as number;
    return new RowSet(bits);
  }

  without(other: RowSet): RowSet {
    return new RowSet(this.bits.map((byte, at) => byte & ~(other.bits[at] ?? 0)));
  }

  *[Symbol.iterator](): Generator<number> {
    const { bits } = this;
    for (let at = 0; at < bits.length; at++) {
      const byte = bits[at] as number;
      if (byte !== 0) for (let bit = 0; bit < 8; bit++) if (byte & (0x80 >> bit)) yield 8 * at + bit;
    }
  }
}

function countOf(bits: Uint8Array): number {
  let count = 0;
  for (let at = 0; at < bits.length; at++) {
    for (let byte = bits[at] as number; byte !== 0; byte &= byte - 1) count++;
  }
  return count;
}
