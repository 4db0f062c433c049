/** What the first rows of a file tell of its dialect and its header. */
import { Fault, type Window } from "../text/window.ts";
import { CsvRecord, type Dialect, UNFINISHED } from "./record.ts";

export interface Row {
  readonly start: number;
  readonly next: number;
  readonly cells: readonly string[];
  /** The cells that hold anything, trimmed. */
  readonly filled: readonly string[];
  readonly followsBlank: boolean;
}

export interface Sample {
  readonly dialect: Dialect;
  /** Blank ones are left out. */
  readonly rows: readonly Row[];
  /** What stopped the sample early. */
  readonly fault?: Fault;
}

/** A separator shows at once, but a decimal comma or an escaped quote may be rare. */
const [FEW_ROWS, MANY_ROWS] = [100, 1000];
const MAX_TITLE_ROWS = 30;
/** A number or a time, in anyone's notation. */
const TYPED = /^[-+]?\d+([.,:/ T-]\d+)*Z?$/;

function takeSample(window: Window, from: number, dialect: Dialect, most: number): Sample {
  const record = new CsvRecord(dialect);
  const rows: Row[] = [];
  try {
    for (let [start, followsBlank] = [from, false]; start < window.end && rows.length < most; ) {
      const next = record.read(window, start);
      if (next === UNFINISHED) break;
      const isBlank = record.isBlankFrom(0);
      if (!isBlank) {
        const cells = Array.from({ length: record.count }, (_, cell) => record.text(cell));
        rows.push({ start, next, cells, filled: cells.map((cell) => cell.trim()).filter(Boolean), followsBlank });
      }
      [start, followsBlank] = [next, isBlank];
    }
    return { dialect, rows };
  } catch (thrown) {
    if (thrown instanceof Fault) return { dialect, rows, fault: thrown };
    throw thrown;
  }
}

/** A sample under the dialect in which the text looks most like a table. The first wins a tie. */
export function likeliest(window: Window, from: number, dialects: readonly Dialect[]): Sample {
  const most = dialects.some((dialect) => dialect.escape !== dialect.quote) ? MANY_ROWS : FEW_ROWS;
  const samples = dialects.map((dialect) => takeSample(window, from, dialect, most));
  const scores = samples.map(scoreOf);
  const best = samples[scores.indexOf(Math.max(...scores))] as Sample;
  return best.dialect.sep === "," ? best : takeSample(window, from, best.dialect, MANY_ROWS);
}

function scoreOf({ rows, fault }: Sample): number {
  const width = usualWidth(rows);
  const first = rows.findIndex(({ cells }) => cells.length === width);
  const even = rows.filter(({ cells }) => cells.length === width);
  const isTable = first === 0 || (even.length > 1 && even.length > (rows.length - first) / 2);
  // Ragged from the start: the error will make most sense with the separator that the first line has.
  if (!isTable) return (rows[0]?.cells.length ?? 1) > 1 ? 0.001 : fault ? -1 : 0;
  const cells = even.flatMap(({ filled }) => filled);
  const typed = cells.filter((cell) => TYPED.test(cell)).length / (cells.length || 1);
  return even.length / (rows.length + (fault ? 1 : 0)) + typed / 4;
}

/** The commonest number of cells, of the rows that have several. */
function usualWidth(rows: readonly Row[]): number {
  const counts = new Map<number, number>();
  for (const { cells } of rows) if (cells.length > 1) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  const most = Math.max(...counts.values());
  return [...counts].find(([, count]) => count === most)?.[0] ?? 0;
}

/** How many rows stand above the header. In doubt, none: the file is then ragged, and its error names `skipRows`. */
export function countTitleRows(rows: readonly Row[]): number {
  const width = usualWidth(rows);
  const even = rows.filter(({ cells }) => cells.length === width);
  const fullest = Math.max(0, ...even.map(({ filled }) => filled.length));
  // Rows may end in a separator that their header lacks.
  const hasSpare = width > 2 && even.every(({ cells }) => cells.at(-1)?.trim() === "");
  const isShort = ({ cells }: Row, place: number): boolean =>
    cells.length < (hasSpare && !rows[place + 1]?.followsBlank ? width - 1 : width);
  const isTitle = (row: Row, place: number): boolean =>
    isShort(row, place) ||
    (row.cells.length > width && rows[place + 1]?.followsBlank === true) ||
    // A spreadsheet pads a title with separators. A header that starts with an empty cell is an index's.
    (row.filled.length <= fullest / 2 && (row.cells[0] !== "" || fullest > 2)) ||
    row.filled[0]?.endsWith(":") === true;
  const place = rows.findIndex((row, at) => !isTitle(row, at));
  const header = rows[place];
  if (header === undefined || place === 0 || place > MAX_TITLE_ROWS || TYPED.test(header.filled[0] ?? "")) return 0;

  const [above, below] = [rows.slice(0, place), rows.slice(place + 1)];
  const isAllWords = !header.filled.some((cell) => TYPED.test(cell));
  const headsValues = header.cells.some(
    (_, column) => below.length > 0 && below.every(({ cells }) => TYPED.test(cells[column]?.trim() ?? "")),
  );
  if (isAllWords)
    return header.followsBlank || headsValues || above.every(({ filled }) => filled.length === 1) ? place : 0;
  // Years make a header too, but so does any row of data under a header that is too short.
  return above.every(({ filled }) => filled.length === 1) &&
    (header.followsBlank || /\s/.test(above[0]?.filled[0] ?? ""))
    ? place
    : 0;
}

/** A comma, if more cells can only be numbers with a decimal comma than with a point. `1,234` could be either. */
export function decimalSeparatorOf({ dialect, rows }: Sample): string {
  if (dialect.sep === ",") return ".";
  const cells = rows.flatMap(({ filled }) => filled).filter((cell) => !/^[-+]?[1-9]\d{0,2}[.,]\d{3}$/.test(cell));
  const count = (pattern: RegExp) => cells.filter((cell) => pattern.test(cell)).length;
  const commas = count(/^[-+−]?(\d+|\d{1,3}([.\s]\d{3})+),\d+([eE][-+]?\d+)?$/);
  return commas > 0 && commas >= count(/^[-+−]?(\d+|\d{1,3}(,\d{3})+)\.\d+$/) ? "," : ".";
}
