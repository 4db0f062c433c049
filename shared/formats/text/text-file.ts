import { isAscii, isUtf8 } from "node:buffer";
import { open } from "node:fs/promises";
import type { ReadOperationError } from "../../runtime/errors.ts";
import type { Logger } from "../../runtime/logger.ts";
import { type LocalFile, unreadable } from "../codec.ts";
import { type Decoder, decoderFor, detectCharset } from "./charset.ts";
import { otherFormat } from "./signatures.ts";
import { endOfWestern } from "./western.ts";

export interface TextOptions {
  /** From `charsetNamed`. A byte-order mark overrides it. */
  readonly encoding?: string;
  /** The charset that the file's first bytes declare, as an XML prolog does. The option overrides it. */
  readonly declared?: (head: Buffer) => string | undefined;
  /** Is told when a code page had to be guessed. */
  readonly log?: Logger;
}

const CHUNK_BYTES = 2 ** 20;
const GUESSED = "windows-1252";
const NAME_IT = "Name its charset in the option encoding, such as windows-1250, windows-1251 or shift_jis.";
const [LF, CR] = [0x0a, 0x0d];

/** Text up to a fault, if there is one. */
interface Decoded {
  readonly text: Buffer;
  readonly fault?: { readonly problem: string; readonly fix: string };
}

/** A text file in any charset, read as UTF-8 with no byte-order mark. Offsets count the bytes of that UTF-8. */
export class TextFile {
  readonly file: LocalFile;
  /** Whether the bytes read so far are UTF-8 on disk too, but for a mark. */
  isUtf8 = true;
  markBytes = 0;
  readonly #options: TextOptions;
  #hasWarned = false;

  constructor(file: LocalFile, options: TextOptions = {}) {
    this.file = file;
    this.#options = options;
  }

  /**
   * The text in pieces of whole characters. A piece is valid until the next is asked for. After each, `leap` may
   * tell how many of the next bytes to leave out, if it knows them to be UTF-8 on disk.
   */
  async *chunks(leap = (): number => 0): AsyncGenerator<Buffer> {
    let offset = 0;
    const counted = (): number => {
      const length = leap();
      offset += length;
      return length;
    };
    for await (const { text, fault } of this.#decode(counted)) {
      if (fault) throw await this.faultAt(offset + text.length, fault.problem, fault.fix);
      offset += text.length;
      if (text.length > 0) yield text;
    }
  }

  /** Lines are counted only when someone must be told of one, so this reads the file again. */
  async lineAt(offset: number): Promise<number> {
    let [line, left, previous] = [1, offset, 0];
    for await (const { text, fault } of this.#decode()) {
      for (let at = 0, end = Math.min(left, text.length); at < end; at++) {
        const byte = text[at] as number;
        if (byte === CR || (byte === LF && previous !== CR)) line++;
        previous = byte;
      }
      left -= text.length;
      if (left <= 0 || fault) break;
    }
    return line;
  }

  async faultAt(offset: number, problem: string, fix?: string): Promise<ReadOperationError> {
    return unreadable(this.file, `line ${await this.lineAt(offset)}`, problem, { fix });
  }

  async *#decode(leap?: () => number): AsyncGenerator<Decoded> {
    let charset: string | undefined;
    let decoder: Decoder | undefined;
    for await (let { bytes, position } of readWhole(this.file, leap)) {
      if (position === 0) {
        const other = otherFormat(bytes);
        if (other) throw unreadable(this.file, "byte 0", `it is ${other.what}, not text.`, other);
        const { encoding, declared } = this.#options;
        ({ charset, markBytes: this.markBytes } = detectCharset(bytes, encoding));
        charset ??= declared?.(bytes);
        if (charset !== undefined && charset !== "utf-8") decoder = decoderFor(charset);
        bytes = bytes.subarray(this.markBytes);
      }
      if (decoder === undefined && isUtf8(bytes)) {
        yield { text: bytes };
        continue;
      }
      if (decoder === undefined) {
        const valid = bytes.subarray(0, validLength(bytes));
        if (charset !== undefined || !isAscii(valid) || !(await isAsciiBefore(this.file, position))) {
          yield { text: valid, fault: notUtf8(bytes.length - valid.length < 4) };
          return;
        }
        decoder = decoderFor(GUESSED);
      }
      this.isUtf8 = false;
      yield charset === undefined ? this.#guessed(decoder.write(bytes)) : checked(decoder.write(bytes), charset);
    }
    if (charset === undefined || decoder === undefined) return;
    const isCutOff = this.file.size % (charset.startsWith("utf-32") ? 4 : charset.startsWith("utf-16") ? 2 : 1) > 0;
    yield isCutOff ? { text: Buffer.alloc(0), fault: CUT_OFF } : checked(decoder.end() ?? "", charset);
  }

  #guessed(text: string): Decoded {
    const end = endOfWestern(text);
    if (end >= 0) {
      const fault = { problem: `it is not UTF-8, and does not look like ${GUESSED} either.`, fix: NAME_IT };
      return { text: Buffer.from(text.slice(0, end)), fault };
    }
    if (!this.#hasWarned) {
      const { name } = this.file;
      const message = `${name} is not UTF-8, so it is read as ${GUESSED}. If its letters look wrong, set the option encoding.`;
      this.#options.log?.warn(message, { file: name, encoding: GUESSED });
    }
    this.#hasWarned = true;
    return { text: Buffer.from(text) };
  }
}

const CUT_OFF = {
  problem: "it ends in the middle of a character.",
  fix: "It may be cut off: fetch or export it again.",
};

function notUtf8(isAtEnd: boolean): Decoded["fault"] {
  const problem = `a byte here is not valid UTF-8${isAtEnd ? ", or the file is cut off" : ""}.`;
  return { problem, fix: "Mend the line, or name the file's charset in the option encoding." };
}

function checked(text: string, charset: string): Decoded {
  // A Unicode file may well hold a replacement character of its own.
  const end = text.search(charset.startsWith("utf-") ? /\p{Surrogate}/u : /\ufffd/);
  if (end < 0) return { text: Buffer.from(text) };
  const fault = { problem: `it is not valid ${charset}.`, fix: "Name its charset in the option encoding." };
  return { text: Buffer.from(text.slice(0, end)), fault };
}

/** A file through one buffer, cut where neither a UTF-8 character nor a UTF-16 pair can be split. */
async function* readWhole(
  { path }: LocalFile,
  leap?: () => number,
): AsyncGenerator<{ bytes: Buffer; position: number }> {
  const file = await open(path);
  try {
    const { size } = await file.stat();
    const buffer = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, size));
    for (let position = 0; position < size; ) {
      const { bytesRead } = await file.read(buffer, 0, buffer.length, position);
      if (bytesRead === 0) return;
      const end = position + bytesRead < size ? cutPoint(buffer, bytesRead) : bytesRead;
      yield { bytes: buffer.subarray(0, end), position };
      position += end + (leap?.() ?? 0);
    }
  } finally {
    await file.close();
  }
}

async function isAsciiBefore(file: LocalFile, end: number): Promise<boolean> {
  for await (const { bytes, position } of readWhole(file)) {
    if (position >= end) break;
    if (!isAscii(bytes.subarray(0, end - position))) return false;
  }
  return true;
}

/** An even place that comes after no lead byte of UTF-8, whose range also holds the high byte of a surrogate. */
function cutPoint(bytes: Buffer, length: number): number {
  for (let end = length - 2; end > length / 2; end -= 2) {
    const isWithinCharacter = ((bytes[end] as number) & 0xc0) === 0x80;
    const mayBeWithinPair = [bytes[end - 1], bytes[end - 2]].some((byte = 0) => (byte & 0xfc) === 0xd8);
    if (!isWithinCharacter && !mayBeWithinPair) return end;
  }
  // Nothing but two-byte characters, all at odd places.
  return length - 1;
}

/** How many of the bytes are valid UTF-8. */
function validLength(bytes: Buffer): number {
  const mended = Buffer.from(bytes.toString());
  let end = 0;
  while (end < bytes.length && bytes[end] === mended[end]) end++;
  while (!isUtf8(bytes.subarray(0, end))) end--;
  return end;
}
