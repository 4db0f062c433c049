import { DamagedVectorError } from "./damaged-vector-error.ts";
import { MAX_ROWS, RowSet } from "./row-set.ts";

/** Zero-based positions of rows in one data file, ascending and without repeats. */
export type Positions = Iterable<number>;

/** Opens Delta's portable 64-bit layout: a count of 32-bit Roaring bitmaps, each after the high half of its values. */
const PORTABLE_MAGIC = 1681511377;
/** Opens the older layout, in which a bitmap's place in line is its high half, and its size comes before it. */
const NATIVE_MAGIC = 1681511376;
const COOKIE_WITHOUT_RUNS = 12346;
const COOKIE_WITH_RUNS = 12347;
/** A bitmap with runs lists its containers' offsets only when it has this many. */
const OFFSETS_FROM = 4;
const CONTAINER_SPAN = 2 ** 16;
/** A container with more values than this is a bitset. */
const MAX_ARRAY_VALUES = 4096;
const BITSET_BYTES = CONTAINER_SPAN / 8;

class Cursor {
  readonly #bytes: Buffer;
  #at = 0;

  constructor(bytes: Uint8Array) {
    this.#bytes = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  take(length: number): Buffer {
    if (this.#at + length > this.#bytes.length) throw new DamagedVectorError("its bitmap is cut short");
    this.#at += length;
    return this.#bytes.subarray(this.#at - length, this.#at);
  }

  uint32(): number {
    return this.take(4).readUInt32LE();
  }
}

/** A run of consecutive positions. */
type Visit = (first: number, length: number) => void;

/** The rows in a serialised deletion vector, which must number `cardinality`. Undefined if one is past `MAX_ROWS`. */
export function decodeRows(bytes: Uint8Array, cardinality: number): RowSet | undefined {
  // A few bytes can name a far row, so nothing is allocated until the vector has proved sound.
  let count = 0;
  let next = 0;
  visitRuns(bytes, (first, length) => {
    if (first < next || !Number.isSafeInteger(first + length))
      throw new DamagedVectorError("its rows are out of order");
    next = first + length;
    count += length;
  });
  if (count !== cardinality) throw new DamagedVectorError(`it holds ${count} rows where the log says ${cardinality}`);
  if (next > MAX_ROWS) return undefined;

  const bits = new Uint8Array(Math.ceil(next / 8) + 1);
  visitRuns(bytes, (first, length) => {
    for (let row = first; row < first + length; row++) (bits[row >> 3] as number) |= 0x80 >> (row & 7);
  });
  return new RowSet(bits, count);
}

function visitRuns(bytes: Uint8Array, visit: Visit): void {
  const cursor = new Cursor(bytes);
  const magic = cursor.take(4);
  if (magic.readUInt32LE() === PORTABLE_MAGIC) {
    const bitmaps = cursor.uint32() + cursor.uint32() * 2 ** 32;
    for (let index = 0; index < bitmaps; index++) visitBitmap(cursor, cursor.uint32() * 2 ** 32, visit);
  } else if (magic.readUInt32LE() === NATIVE_MAGIC || magic.readUInt32BE() === NATIVE_MAGIC) {
    const readSize =
      magic.readUInt32LE() === NATIVE_MAGIC ? () => cursor.uint32() : () => cursor.take(4).readUInt32BE();
    const bitmaps = readSize();
    for (let index = 0; index < bitmaps; index++)
      visitBitmap(new Cursor(cursor.take(readSize())), index * 2 ** 32, visit);
  } else {
    throw new DamagedVectorError("it does not begin with a vector's magic number");
  }
}

function visitBitmap(cursor: Cursor, base: number, visit: Visit): void {
  const cookie = cursor.uint32();
  const hasRuns = cookie % 2 ** 16 === COOKIE_WITH_RUNS;
  if (!hasRuns && cookie !== COOKIE_WITHOUT_RUNS) throw new DamagedVectorError("it holds no Roaring bitmap");
  const containers = hasRuns ? (cookie >>> 16) + 1 : cursor.uint32();
  const runFlags = cursor.take(hasRuns ? Math.ceil(containers / 8) : 0);
  const headers = cursor.take(containers * 4);
  if (!hasRuns || containers >= OFFSETS_FROM) cursor.take(containers * 4);

  for (let index = 0; index < containers; index++) {
    const start = base + headers.readUInt16LE(index * 4) * CONTAINER_SPAN;
    const values = headers.readUInt16LE(index * 4 + 2) + 1;
    if (isSet(runFlags, index)) {
      const runs = cursor.take(cursor.take(2).readUInt16LE() * 4);
      for (let at = 0; at < runs.length; at += 4) visit(start + runs.readUInt16LE(at), runs.readUInt16LE(at + 2) + 1);
    } else if (values <= MAX_ARRAY_VALUES) {
      const array = cursor.take(values * 2);
      for (let at = 0; at < array.length; at += 2) visit(start + array.readUInt16LE(at), 1);
    } else {
      const bitset = cursor.take(BITSET_BYTES);
      for (let bit = 0; bit < CONTAINER_SPAN; bit++) if (isSet(bitset, bit)) visit(start + bit, 1);
    }
  }
}

function isSet(bits: Uint8Array, index: number): boolean {
  return (((bits[index >> 3] ?? 0) >> (index & 7)) & 1) === 1;
}

interface Container {
  /** The high bits that its positions share. */
  readonly key: number;
  readonly count: number;
  readonly body: Buffer;
}

/** Serialises positions in the portable layout, with array and bitset containers. */
export function encodePositions(positions: Positions): { bytes: Buffer; cardinality: number } {
  const bitmaps = new Map<number, Container[]>();
  let cardinality = 0;
  for (const container of containersOf(positions)) {
    const high = Math.floor(container.key / 2 ** 16);
    if (!bitmaps.has(high)) bitmaps.set(high, []);
    bitmaps.get(high)?.push(container);
    cardinality += container.count;
  }
  const parts = [...bitmaps].flatMap(([high, containers]) => [uint32s([high]), ...encodeBitmap(containers)]);
  return { bytes: Buffer.concat([uint32s([PORTABLE_MAGIC, bitmaps.size, 0]), ...parts]), cardinality };
}

/** Each is encoded as soon as it is whole, so that no more than one is ever held as numbers. */
function* containersOf(positions: Positions): Generator<Container> {
  let values: number[] = [];
  let previous = -1;
  const keyOf = (position: number): number => Math.floor(position / CONTAINER_SPAN);
  const whole = (): Container => ({ key: keyOf(previous), count: values.length, body: encodeContainer(values) });
  for (const position of positions) {
    if (!Number.isSafeInteger(position) || position <= previous) {
      throw new RangeError(`Row positions must ascend from 0, but ${position} follows ${previous}.`);
    }
    if (values.length > 0 && keyOf(position) !== keyOf(previous)) {
      yield whole();
      values = [];
    }
    values.push(position & 0xffff);
    previous = position;
  }
  if (values.length > 0) yield whole();
}

function encodeBitmap(containers: readonly Container[]): Buffer[] {
  const headers = containers.map(({ key, count }) => (key % 2 ** 16) + (count - 1) * 2 ** 16);
  const bodies = containers.map(({ body }) => body);
  let end = 8 + containers.length * 8;
  const offsets = bodies.map((body) => {
    end += body.length;
    return end - body.length;
  });
  return [uint32s([COOKIE_WITHOUT_RUNS, containers.length, ...headers, ...offsets]), ...bodies];
}

function encodeContainer(values: readonly number[]): Buffer {
  const isArray = values.length <= MAX_ARRAY_VALUES;
  const body = Buffer.alloc(isArray ? values.length * 2 : BITSET_BYTES);
  values.forEach((value, index) => {
    if (isArray) body.writeUInt16LE(value, index * 2);
    else (body[value >> 3] as number) |= 1 << (value & 7);
  });
  return body;
}

function uint32s(values: readonly number[]): Buffer {
  const bytes = Buffer.alloc(values.length * 4);
  for (const [index, value] of values.entries()) bytes.writeUInt32LE(value, index * 4);
  return bytes;
}
