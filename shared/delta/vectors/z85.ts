import { DamagedVectorError } from "./damaged-vector-error.ts";

const ALPHABET = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#";

/** ZeroMQ's base 85: five characters for every four bytes. The last four are filled up with zeros. */
export function encodeZ85(bytes: Uint8Array): string {
  const padded = Buffer.alloc(Math.ceil(bytes.length / 4) * 4);
  padded.set(bytes);
  // A string that grows by a character at a time takes 32 bytes for each.
  const text = Buffer.alloc((padded.length / 4) * 5);
  for (let at = 0, filled = 0; at < padded.length; at += 4) {
    const word = padded.readUInt32BE(at);
    for (let place = 85 ** 4; place >= 1; place /= 85)
      text[filled++] = ALPHABET.charCodeAt(Math.floor(word / place) % 85);
  }
  return text.toString("latin1");
}

/** Rust's z85 crate, which the Delta kernel uses, starts a last group with one `#` for each byte that it lacks. */
export function decodeZ85(text: string): Buffer {
  if (text.length % 5 !== 0) throw new DamagedVectorError("its Z85 text is cut short");
  const bytes = Buffer.alloc((text.length / 5) * 4);
  let filled = 0;
  for (let at = 0; at < text.length; at += 5) {
    const digits = at + 5 < text.length ? text.slice(at, at + 5) : text.slice(at).replace(/^#{1,3}/, "");
    let word = 0;
    for (const character of digits) {
      const digit = ALPHABET.indexOf(character);
      word = digit < 0 ? Number.POSITIVE_INFINITY : word * 85 + digit;
    }
    const length = digits.length - 1;
    if (word >= 256 ** length) throw new DamagedVectorError("its text is not Z85");
    filled = bytes.writeUIntBE(word, filled, length);
  }
  return bytes.subarray(0, filled);
}
