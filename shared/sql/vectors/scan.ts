import type { DuckDBDataChunk } from "@duckdb/node-api";
import { messageOf } from "../../runtime/errors.ts";
import { identifier } from "../quote.ts";
import { emptyRelation, type RowSource } from "../row-source.ts";
import type { Session } from "../session.ts";
import { fromNativeCall } from "../sql-error.ts";
import { fill } from "./fill.ts";
import { BATCH_ROWS, bindings, type Layout, layoutOf, type Vector, type VectorBatch } from "./vector.ts";

export interface VectorSource {
  /** At least one. */
  readonly columns: RowSource["columns"];
  /** About how many rows there are, if that is known. It helps DuckDB to order a join. */
  readonly rows?: number;
  /**
   * Starts a scan from the first row. Each batch has a vector for each of `wanted`, which are positions in `columns`.
   * A batch is copied before the next is asked for, so its buffers can be used again. A batch that DuckDB cannot take,
   * such as one with broken UTF-8, has its error thrown into the generator, which can add the file and the place.
   */
  batches(wanted: readonly number[]): Generator<VectorBatch, void, undefined>;
}

export interface VectorRelation {
  /** Each statement over it scans the source again, for only the columns that it uses. */
  readonly relation: string;
  /** For an error from such a statement: what the source threw, of which DuckDB passes on only the message. */
  explain(error: unknown): unknown;
  /** Ends the scans that a statement left unfinished, so that their `finally` blocks run. */
  close(): void;
}

/** A relation over a synchronous decoder. Rows stream through it, so memory holds a batch or two at any size. */
export async function scanVectors(session: Session, source: VectorSource): Promise<VectorRelation> {
  const { duckdb } = session;
  const { columns } = source;
  const types = (await session.columns(emptyRelation(source))).map(({ type }) => type);
  const layouts = types.map((type, index) => layoutOf(duckdb, type, columns[index]?.name ?? ""));
  const name = session.uniqueName("vectors");
  const open = new Set<Scan>();
  let failure: unknown;

  session.addTableFunction(
    duckdb.DuckDBTableFunction.create({
      name,
      supportsProjectionPushdown: true,
      bindFunction(info) {
        for (const [index, type] of types.entries()) info.addResultColumn(`c${index}`, type);
        if (source.rows !== undefined) info.setCardinality(source.rows, false);
      },
      initFunction(info) {
        const wanted = info.getColumnIndexes();
        const scan = new Scan(
          source.batches(wanted),
          wanted.map((index) => layouts[index] as Layout),
        );
        open.add(scan);
        info.setInitData(scan);
        info.setMaxThreads(1);
      },
      mainFunction(info, output) {
        const scan = info.getInitData() as Scan;
        try {
          if (!scan.fill(output)) open.delete(scan);
        } catch (error) {
          failure = fromNativeCall(error);
          info.setError(`${name}: ${messageOf(error)}`);
        }
      },
    }),
  );

  const list = columns.map((column, index) => `c${index} AS ${identifier(column.name)}`);
  return {
    relation: `(SELECT ${list.join(", ")} FROM ${name}())`,
    explain: (error) => (messageOf(error).includes(`${name}: `) ? failure : error),
    close() {
      for (const scan of open) scan.close();
      open.clear();
    },
  };
}

class Scan {
  readonly #batches: Generator<VectorBatch, void, undefined>;
  readonly #layouts: readonly Layout[];
  #batch: VectorBatch | undefined = { rows: 0, vectors: [] };
  #taken = 0;
  #failure: { readonly error: unknown } | undefined;

  constructor(batches: Generator<VectorBatch, void, undefined>, layouts: readonly Layout[]) {
    this.#batches = batches;
    this.#layouts = layouts;
  }

  /** False at the end. */
  fill(output: DuckDBDataChunk): boolean {
    this.#advance();
    if (this.#failure) throw this.#failure.error;
    const batch = this.#batch;
    const rows = { from: this.#taken, count: Math.min(BATCH_ROWS, (batch?.rows ?? this.#taken) - this.#taken) };
    output.rowCount = rows.count;
    if (batch === undefined) return false;
    try {
      for (const [index, layout] of this.#layouts.entries()) {
        fill(bindings().data_chunk_get_vector(output.chunk, index), layout, batch.vectors[index] as Vector, rows);
      }
    } catch (error) {
      this.#batches.throw(error);
      throw error;
    }
    this.#taken += rows.count;
    // DuckDB works on this chunk in a thread of its own, which leaves this one free to decode the next.
    if (this.#taken === batch.rows) setImmediate(() => this.#advance());
    return true;
  }

  close(): void {
    this.#failure ??= { error: new Error("The scan was closed before its last row.") };
    this.#batches.return();
  }

  #advance(): void {
    try {
      while (this.#failure === undefined && this.#batch?.rows === this.#taken) {
        this.#batch = this.#batches.next().value ?? undefined;
        this.#taken = 0;
      }
    } catch (error) {
      this.#failure = { error };
    }
  }
}
