import { ByteBuffer } from "../byte-buffer.ts";
import type { TextFile } from "./text-file.ts";

export const MAX_RECORD_BYTES = 64 * 2 ** 20;

/** What is wrong at a place in a window. Thrown in place of an Error, since a lenient read may meet millions. */
export class Fault {
  readonly at: number;
  readonly problem: string;
  readonly fix: string | undefined;

  constructor(at: number, problem: string, fix?: string) {
    this.at = at;
    this.problem = problem;
    this.fix = fix;
  }
}

export interface Window {
  /** At `end` it has one more byte, the reader's sentinel, so that loops need not look for the end. */
  readonly bytes: Buffer;
  readonly end: number;
  /** Of `bytes[0]` in the text. */
  readonly offset: number;
  readonly isLast: boolean;
}

export interface WindowReader {
  readonly sentinel: number;
  /** The fix for a record that never seems to end. */
  readonly ifEndless: string;
  /**
   * Takes whole records, and says where the first unfinished one starts. That may be beyond the window, if the text
   * up to there is UTF-8 on disk. It may throw a `Fault`.
   */
  read(window: Window): number;
  /** Called between windows. */
  flush?(): Promise<void>;
}

/** Shows a text to a reader, from an offset on, so that every record is whole in some window. */
export async function readWindows(text: TextFile, from: number, reader: WindowReader): Promise<void> {
  const pending = new ByteBuffer();
  let [offset, skip, wanted, beyond] = [from, from, 0, 0];
  const show = async (isLast: boolean): Promise<void> => {
    const end = pending.length;
    pending.byte(reader.sentinel);
    let taken: number;
    try {
      taken = reader.read({ bytes: pending.bytes, end, offset, isLast });
    } catch (thrown) {
      throw thrown instanceof Fault ? await text.faultAt(offset + thrown.at, thrown.problem, thrown.fix) : thrown;
    }
    pending.bytes.copyWithin(0, taken, end);
    pending.length = Math.max(0, end - taken);
    beyond = Math.max(0, taken - end);
    offset += taken;
    if (pending.length > MAX_RECORD_BYTES) {
      const problem = `the record that starts here is longer than the limit of ${MAX_RECORD_BYTES / 2 ** 20} MiB.`;
      throw await text.faultAt(offset, problem, reader.ifEndless);
    }
    // A long record is parsed from its start each time, so it gets twice the room before the next try.
    wanted = Math.min(2 * pending.length, MAX_RECORD_BYTES);
    await reader.flush?.();
  };
  for await (const chunk of text.chunks(() => beyond)) {
    beyond = 0;
    if (skip < chunk.length) pending.append(chunk, skip);
    skip = Math.max(0, skip - chunk.length);
    if (pending.length > wanted) await show(false);
  }
  await show(true);
}
