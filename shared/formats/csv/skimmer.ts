import type { TextFile } from "../text/text-file.ts";
import type { Window } from "../text/window.ts";
import { type Stretch, startStretches } from "./skim.ts";

/** Larger windows hold a giant row, on which an expression could run out of stack. */
const MAX_WINDOW_BYTES = 4 * 2 ** 20;
const MAX_MISSES = 200;
const ROWS_AT_ONCE = 32;

/** Passes over the rows of one file that match a pattern, which may change from window to window. */
export class Skimmer {
  /** No row that was passed over is longer, or else it is within a thread's buffer. */
  longestRun = 0;
  readonly #text: TextFile;
  #rows: RegExp | undefined;
  #pattern: string | undefined;
  #stretches: Stretch[] | undefined;
  #next = 0;
  #window: Window | undefined;
  #latin1 = "";
  #misses = 0;
  #isWaiting = false;
  #jump = 0;

  constructor(text: TextFile) {
    this.#text = text;
  }

  /** True when the next row starts a thread's stretch: the window must end there, for `prepare` to wait for it. */
  get isWaiting(): boolean {
    return this.#isWaiting;
  }

  use(pattern: string | undefined): void {
    if (pattern !== this.#pattern)
      this.#rows = pattern === undefined ? undefined : new RegExp(`${pattern}{1,${ROWS_AT_ONCE}}`, "y");
    this.#pattern = pattern;
  }

  /** Is called between windows. */
  async prepare(pattern: string | undefined): Promise<void> {
    this.use(pattern);
    if (pattern !== undefined && this.#text.isUtf8) this.#stretches ??= await startStretches(this.#text, pattern);
    if (this.#isWaiting) this.#jump = (await this.#stretches?.[this.#next++]?.length) ?? 0;
    this.#isWaiting = false;
  }

  /** From the start of a row to that of the next one that needs a look, which may lie beyond the window. */
  skip(window: Window, from: number): number {
    const jump = this.#jump;
    this.#jump = 0;
    if (jump > 0) return from + jump;
    const stop = this.#nextStretch(window.offset + from) - window.offset;
    const rows = this.#rows;
    let at = from;
    if (window !== this.#window) [this.#window, this.#latin1, this.#misses] = [window, "", 0];
    if (rows && this.#misses < MAX_MISSES && window.end <= MAX_WINDOW_BYTES) {
      this.#latin1 ||= window.bytes.toString("latin1", 0, Math.min(window.end, stop));
      for (rows.lastIndex = at; rows.test(this.#latin1); at = rows.lastIndex) {
        this.longestRun = Math.max(this.longestRun, rows.lastIndex - at);
      }
      this.#misses = at === from ? this.#misses + 1 : 0;
    }
    // Offsets in the text are those on disk only while it is UTF-8.
    this.#isWaiting = at === stop && !window.isLast && this.#text.isUtf8;
    return at;
  }

  async close(): Promise<void> {
    await Promise.all(this.#stretches?.map((stretch) => stretch.stop()) ?? []);
  }

  /** A stretch that a row has run past began within quotes, and proves nothing. */
  #nextStretch(offset: number): number {
    for (; ; this.#next++) {
      const start = this.#stretches?.[this.#next]?.offset ?? Number.POSITIVE_INFINITY;
      if (start >= offset) return start;
    }
  }
}
