import { ReadOperationError } from "../../../runtime/errors.ts";
import { AvroCursor, OutOfBytesError } from "../cursor.ts";

/** Nulls and empty records take no bytes, so a block's size alone cannot bound how many it claims. */
const WEIGHTLESS_ITEMS = 2 ** 20;
/** As many as a block has bytes. Only null records reach it, whose fields take up to 16 bytes each in columns. */
const RECORD_SLOTS = 2 ** 26;

/** A cursor over one inflated block, which keeps damaged counts from costing hours or gigabytes. */
export class BlockCursor extends AvroCursor {
  /** The room that the items of lists and maps have taken in columns, since the reader last set it to 0. */
  slots = 0;
  /** Which of its branches other than null the latest union took. */
  member = 0;
  #itemsLeft: number;
  #maxSlots = RECORD_SLOTS;

  constructor(bytes: Buffer) {
    super(bytes);
    this.#itemsLeft = bytes.length + WEIGHTLESS_ITEMS;
  }

  startRecord(): void {
    this.#maxSlots = this.slots + RECORD_SLOTS;
  }

  /** As `itemCount`, for items that each fill `width` columns. */
  items(width: number): number {
    const count = this.itemCount();
    this.claim(count);
    this.slots += count * width;
    if (this.slots <= this.#maxSlots) return count;
    throw new ReadOperationError("A record's lists and maps hold more than the limit of 67,108,864 values.", {
      fix: "Read only its other columns.",
    });
  }

  claim(items: number): void {
    this.#itemsLeft -= items;
    if (this.#itemsLeft < 0) throw new OutOfBytesError();
  }

  checkEnd(): void {
    if (this.position === this.bytes.length) return;
    throw new ReadOperationError("A block is damaged: it has bytes after its last record.");
  }

  int(): number {
    const value = this.long();
    if (typeof value === "number" && (value | 0) === value) return value;
    throw damaged("an int of more than 32 bits");
  }

  /** Puts a long in two of `words` with no bigint in between. */
  longInto(words: Int32Array, at: number): void {
    const { bytes } = this;
    let [position, low, high] = [this.position, 0, 0];
    for (let shift = 0, byte = 0x80; byte >= 0x80; shift += 7) {
      if (position >= bytes.length) throw new OutOfBytesError();
      if (shift > 63) throw damaged("a number of more than 64 bits");
      byte = bytes[position++] as number;
      if (shift < 32) low |= (byte & 0x7f) << shift;
      if (shift > 32) high |= (byte & 0x7f) << (shift - 32);
      else if (shift === 28) high = (byte & 0x7f) >>> 4;
    }
    this.position = position;
    const sign = -(low & 1);
    words[at] = ((low >>> 1) | (high << 31)) ^ sign;
    words[at + 1] = (high >>> 1) ^ sign;
  }
}

export function damaged(what: string): ReadOperationError {
  return new ReadOperationError(`A record is damaged: it holds ${what}.`);
}
