import { Damage, PastLimit } from "../damage.ts";
import type { OrcType } from "./types.ts";
import { offsetReader, type ReadContext, reusable, spreader, type ValueReader } from "./values.ts";

const MAX_DICTIONARY_BYTES = 2 ** 29;
const MAX_DICTIONARY_ENTRIES = 2 ** 24;

export function stringReader(type: OrcType, context: ReadContext): ValueReader {
  const size = context.stripe.dictionarySize(type);
  return size === undefined ? directReader(type, context) : dictionaryReader(type, context, size);
}

function directReader(type: OrcType, { stripe, spend }: ReadContext): ValueReader {
  const data = stripe.stream(type, "data");
  const readOffsets = offsetReader(stripe.integers(type, "length", "unsigned"), spend);
  const buffer = reusable(Uint8Array);
  return (slots) => {
    const offsets = readOffsets(slots);
    const length = offsets[slots.rows] as number;
    const bytes = buffer(length + (length >> 3));
    data.read(bytes, length);
    return { kind: "bytes", present: slots.present, offsets, bytes };
  };
}

function dictionaryReader(type: OrcType, { stripe, spend }: ReadContext, size: number): ValueReader {
  const bytes =
    size > MAX_DICTIONARY_ENTRIES ? undefined : stripe.stream(type, "dictionary").rest(MAX_DICTIONARY_BYTES);
  if (bytes === undefined) {
    throw new PastLimit("its dictionary is larger than the limit of 512 MiB or 16,777,216 entries");
  }
  const offsets = offsetReader(stripe.integers(type, "length", "unsigned"), (total) => {
    if (total > bytes.length) throw new Damage("its dictionary is shorter than its entries");
  })({ rows: size, count: size, present: undefined });

  const data = stripe.integers(type, "data", "unsigned");
  const buffer = reusable(Int32Array);
  const spread = spreader(Int32Array, 1);
  return (slots) => {
    const words = data.read(slots.count);
    const indices = buffer(slots.count);
    let length = 0;
    for (let at = 0; at < slots.count; at++) {
      const entry = words[2 * at] as number;
      if (entry < 0 || entry >= size || words[2 * at + 1] !== 0) throw new Damage("a value is not in its dictionary");
      indices[at] = entry;
      length += (offsets[entry + 1] as number) - (offsets[entry] as number);
    }
    spend(length);
    return { kind: "bytes", present: slots.present, offsets, bytes, indices: spread(indices, slots) };
  };
}
