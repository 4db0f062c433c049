import { createRequire } from "node:module";
import { totalmem } from "node:os";
import { join } from "node:path";
import type {
  DuckDBConnection,
  DuckDBDataChunk,
  DuckDBInstance,
  DuckDBTableFunction,
  DuckDBType,
  DuckDBValue,
  JS,
} from "@duckdb/node-api";
import { messageOf } from "../runtime/errors.ts";
import { scratchIsFull, withScratch } from "../runtime/scratch.ts";
import { exitable } from "./exit-guard.ts";
import { literal } from "./quote.ts";
import { SqlError } from "./sql-error.ts";

export type DuckDb = typeof import("@duckdb/node-api");

/** Bound to `$1`, `$2`… or to `$name`. */
export type Parameters = DuckDBValue[] | Record<string, DuckDBValue>;

/** BIGINT arrives as a bigint, but DECIMAL as a double and a timestamp as a Date: cast those to VARCHAR to keep them. */
export type Row = Record<string, JS>;

export interface Column {
  readonly name: string;
  readonly type: DuckDBType;
}

export interface SessionOptions {
  /** DuckDB spills to scratch space beyond this. The default is a quarter of the machine's memory. */
  readonly memoryBytes?: number;
  readonly threads?: number;
}

const MIN_MEMORY_BYTES = 512 * 2 ** 20;
/** DuckDB passes on the system's words, and no code. */
const DISK_FULL =
  /^(Failed to [a-z ]+: )?IO Error: .*(No space left on device|quota exceeded|not enough space on the disk)/i;

let defaults: SessionOptions = {};
let spare: Promise<DuckDBInstance> | undefined;

/** For a host that knows its size better than the machine tells it. It holds for every later session in the process. */
export function setSessionDefaults(options: SessionOptions): void {
  defaults = options;
  spare = undefined;
}

/** For a caller that is sure to open a session: DuckDB then starts on another thread, while this one does other work. */
export function expectSession(): void {
  spare ??= startInstance({});
  // Whoever takes it is told.
  spare.catch(() => {});
}

/** Runs `work` on a private in-memory DuckDB, and clears the database and its scratch folder however it ends. */
export async function withSession<T>(work: (session: Session) => Promise<T>, options?: SessionOptions): Promise<T> {
  return withScratch(async (scratch) => {
    const instance = await (options ? startInstance(options) : takeInstance());
    const connection = await instance.connect();
    try {
      const session = new Session(loadDuckDb(), connection, scratch);
      // The zone and the calendar follow the host unless told otherwise.
      await session.run(`
        SET GLOBAL TimeZone = 'UTC'; SET GLOBAL Calendar = 'gregorian';
        SET GLOBAL temp_directory = ${literal(join(scratch, "spill"))}`);
      return await work(session);
    } finally {
      connection.closeSync();
      instance.closeSync();
    }
  });
}

/** As `withSession`, for work that yields. The session lasts until the consumer finishes or stops. */
export async function* streamInSession<T>(work: (session: Session) => AsyncIterable<T>): AsyncGenerator<T> {
  let finish = (): void => {};
  let closed: Promise<void> = Promise.resolve();
  const session = await new Promise<Session>((resolve, reject) => {
    closed = withSession((opened) => {
      resolve(opened);
      return new Promise((done) => {
        finish = done;
      });
    });
    closed.catch(reject);
  });
  try {
    yield* work(session);
  } finally {
    finish();
    await closed;
  }
}

/** Half the time of import(), which first searches each of the driver's CommonJS files for its exports. */
function loadDuckDb(): DuckDb {
  return createRequire(import.meta.url)("@duckdb/node-api");
}

function takeInstance(): Promise<DuckDBInstance> {
  const taken = spare ?? startInstance({});
  spare = undefined;
  return taken;
}

async function startInstance(options: SessionOptions): Promise<DuckDBInstance> {
  return loadDuckDb().DuckDBInstance.create(":memory:", settings({ ...defaults, ...options }));
}

function settings({ memoryBytes, threads }: SessionOptions): Record<string, string> {
  const machineBytes = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
  return {
    autoinstall_known_extensions: "false",
    autoload_known_extensions: "false",
    allow_community_extensions: "false",
    // The cache would keep every file that was ever scanned, up to the memory limit.
    enable_external_file_cache: "false",
    // Its rewrite of `QUALIFY row_number() … = 1` turns -0.0 into 0.0 in every column.
    disabled_optimizers: "top_n_window_elimination",
    memory_limit: `${Math.floor(memoryBytes ?? Math.max(MIN_MEMORY_BYTES, machineBytes / 4))}B`,
    ...(threads === undefined ? {} : { threads: String(threads) }),
  };
}

/**
 * One connection to DuckDB. A *relation* is SQL text that can stand after FROM in this session, with an alias
 * after it if need be. Failures, a full disk aside, are `SqlError`s.
 */
export class Session {
  /** The library itself, for its types and values. Importing it at the top of a file would slow every start. */
  readonly duckdb: DuckDb;
  /** For appenders and functions; statements go through the methods below. */
  readonly connection: DuckDBConnection;
  /** The only folder that DuckDB may write to. */
  readonly scratch: string;
  readonly #runner = { callsJavaScript: false, interrupt: () => this.connection.interrupt() };
  #names = 0;

  constructor(duckdb: DuckDb, connection: DuckDBConnection, scratch: string) {
    this.duckdb = duckdb;
    this.connection = connection;
    this.scratch = scratch;
  }

  /** A name that nothing else in the session has, and that needs no quotes if `stem` needs none. */
  uniqueName(stem: string): string {
    return `_${stem}_${++this.#names}`;
  }

  /** An unused path in the scratch folder. */
  scratchPath(extension = ""): string {
    return join(this.scratch, `${++this.#names}${extension}`);
  }

  /** For a table function written in JavaScript. */
  addTableFunction(tableFunction: DuckDBTableFunction): void {
    this.connection.registerTableFunction(tableFunction);
    this.#runner.callsJavaScript = true;
  }

  async run(sql: string, parameters?: Parameters): Promise<void> {
    await this.#call(this.connection.run(sql, parameters));
  }

  /** The whole of a small result. `T` is the caller's word for what the statement returns. */
  async rows<T = Row>(sql: string, parameters?: Parameters): Promise<T[]> {
    const reader = await this.#call(this.connection.runAndReadAll(sql, parameters));
    return reader.getRowObjectsJS() as T[];
  }

  /** A relation's columns, found without reading its rows. */
  async columns(relation: string): Promise<Column[]> {
    const result = await this.#call(this.connection.run(`SELECT * FROM ${relation} LIMIT 0`));
    return result.columnNames().map((name, index) => ({ name, type: result.columnType(index) }));
  }

  /** The names of a query's columns with their repeats, which a subquery would number. */
  async resultNames(sql: string): Promise<string[]> {
    const statement = await this.#call(this.connection.prepare(sql));
    const names = Array.from({ length: statement.columnCount }, (_, index) => statement.columnName(index));
    statement.destroySync();
    return names;
  }

  /** A result of any size, in chunks of up to 2,048 rows. Another statement on the session ends the stream in error. */
  async *stream(sql: string, parameters?: Parameters): AsyncGenerator<DuckDBDataChunk> {
    const result = await this.#call(this.connection.stream(sql, parameters));
    const next = () => exitable(this.#runner, result.fetchChunk());
    for (let chunk = await next(); chunk?.rowCount; chunk = await next()) yield chunk;
    // The driver ends a failed stream as it ends a whole one, and drops the message. Running it again recovers that.
    if (result.returnType !== this.duckdb.ResultReturnType.INVALID) return;
    await this.run(`SELECT max(hash(*COLUMNS(*))) FROM (${sql}\n)`, parameters);
    fail(new Error("IO Error: The query stopped before its last row."));
  }

  #call<T>(call: Promise<T>): Promise<T> {
    return exitable(this.#runner, call).catch(fail);
  }
}

function fail(cause: unknown): never {
  throw DISK_FULL.test(messageOf(cause)) ? scratchIsFull(cause) : new SqlError(cause);
}
