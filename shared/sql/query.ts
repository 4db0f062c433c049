import { stat, statfs } from "node:fs/promises";
import { type Feed, feedPieces } from "./feed.ts";
import { assertSingleSelect } from "./guard.ts";
import { bindings, type Params, withValues } from "./parameters.ts";
import { needOf } from "./pushdown.ts";
import { identifier, literal } from "./quote.ts";
import {
  type Batch,
  type BatchReader,
  emptyRelation,
  type OpenPiece,
  type Piece,
  type RowSource,
} from "./row-source.ts";
import { lockDown } from "./sandbox.ts";
import type { Parameters, Session } from "./session.ts";
import { assertYearsInQuery } from "./short-years.ts";
import { blameUserSql } from "./sql-error.ts";
import { withLaterColumnsWinning } from "./steps.ts";

export interface Query {
  readonly sql: string;
  /** Only those that the query names are opened. */
  readonly inputs: ReadonlyMap<string, () => Promise<RowSource>>;
  readonly params?: Params;
  /** Also refuses hex literals, `CHAR()` and its like, and statements in comments. */
  readonly strict?: boolean;
  /** For a step, its name in errors. In a step, a later column takes the place of an earlier one of its name. */
  readonly step?: string;
  /** How much scratch space the inputs may fill. The default is half of the free disk, which leaves room to spill. */
  readonly scratchBytes?: number;
}

/** Runs a user's query over its inputs. It locks the session down, so give it one of its own. */
export async function* runQuery<T extends Batch>(
  session: Session,
  query: Query,
  reader: BatchReader<T>,
): AsyncGenerator<T> {
  const { sql, params = {}, strict, step: what = "The query" } = query;
  const inputs = [...query.inputs.keys()];
  const checked = await assertSingleSelect(session, sql, { inputs, what, strict, takesParams: true });
  const bound = bindings(session, checked.syntax, params, what);
  const named = new Set(checked.reads.values());
  const opening = [...query.inputs].filter(([name]) => named.has(name));
  const sources = await Promise.all(opening.map(async ([name, open]) => [name, await open()] as const));
  const define = (name: string, relations: readonly string[]): Promise<void> =>
    session.run(
      `CREATE OR REPLACE VIEW ${identifier(name)} AS ${relations.map((from) => `FROM ${from}`).join(" UNION ALL ")}`,
    );

  const opened: OpenPiece[] = [];
  const feeds: Feed[] = [];
  try {
    // A mistake in the query shows before any data file is fetched.
    for (const [name, source] of sources) await define(name, [emptyRelation(source)]);
    const names = bound ? await describe(session, sql, bound) : await session.resultNames(sql);
    await assertYearsInQuery(session, checked.syntax, params, what);

    let room = query.scratchBytes ?? (await freeBytes(session.scratch)) / 2;
    for (const [name, source] of sources) {
      const need = needOf(
        checked,
        name,
        source.columns.map((column) => column.name),
      );
      const where = need.where && { syntax: withValues(need.where.syntax, params, what) };
      const relations: string[] = [];
      const overflow: Piece[] = [];
      for await (const piece of source.pieces(session, { ...need, where, appetite: "all" })) {
        if (overflow.length > 0 || piece.scratchBytes > room) {
          overflow.push(piece);
          continue;
        }
        const open = await piece.open(session);
        opened.push(open);
        relations.push(open.relation);
        if (piece.scratchBytes > 0) room -= await diskUsage(open.localPaths);
      }
      const columns = source.columns.filter((column) => need.columns.includes(column.name));
      if (overflow.length > 0) {
        const feed = await feedPieces(session, columns, overflow);
        feeds.push(feed);
        relations.push(feed.relation);
      }
      const list = columns.map((column) => identifier(column.name)).join(", ") || "true AS _hublake_row";
      await define(
        name,
        (relations.length > 0 ? relations : [emptyRelation(source)]).map((from) => `(SELECT ${list} FROM ${from})`),
      );
    }

    // Scratch space holds only this query's inputs, and the reader may pass the result through it.
    await lockDown(session, { files: opened.flatMap(({ localPaths }) => localPaths), folders: [session.scratch] });
    const relation = bound ? await runBound(session, sql, bound) : `query(${literal(sql)})`;
    yield* reader(session, query.step === undefined ? relation : withLaterColumnsWinning(relation, names));
  } catch (error) {
    let explained = feeds.find(({ failure }) => failure !== undefined)?.failure ?? error;
    for (const piece of opened) explained = await piece.explain(explained);
    throw blameUserSql(explained, what);
  } finally {
    await Promise.all(feeds.map((feed) => feed.close()));
  }
}

/** Until its parameters are bound, a statement may not know its own columns. */
async function describe(session: Session, sql: string, bound: Parameters): Promise<string[]> {
  const columns = await session.rows<{ column_name: string }>(`DESCRIBE ${sql}`, bound);
  return columns.map((column) => column.column_name);
}

/** Values can be bound to a statement but not to a relation, so the result is kept in a table. */
async function runBound(session: Session, sql: string, bound: Parameters): Promise<string> {
  const table = session.uniqueName("result");
  await session.run(`CREATE TEMP TABLE ${table} AS ${sql}`, bound);
  return table;
}

async function freeBytes(folder: string): Promise<number> {
  const { bavail, bsize } = await statfs(folder);
  return bavail * bsize;
}

/** Less than the files' sizes where only some of their columns were fetched. */
async function diskUsage(paths: readonly string[]): Promise<number> {
  const stats = await Promise.all(paths.map((path) => stat(path)));
  return stats.reduce((sum, { blocks, size }) => sum + (blocks * 512 || size), 0);
}
