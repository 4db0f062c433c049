import { ConfigurationError } from "../runtime/errors.ts";
import { suggestion } from "../runtime/suggest.ts";
import { assertExpression, type CheckedExpression } from "../sql/guard.ts";
import { columnsNamedIn } from "../sql/pushdown.ts";
import { identifier } from "../sql/quote.ts";
import { emptyRelation, type RowSource } from "../sql/row-source.ts";
import type { Session } from "../sql/session.ts";
import { blameUserSql } from "../sql/sql-error.ts";
import { descendantsOf, foldName } from "../sql/syntax.ts";
import { assertKeyType } from "./keys.ts";
import { type ColumnSpec, findNamed, type IndexSpec } from "./spec.ts";

/** The columns of what an index covers. */
export interface Shape extends Pick<RowSource, "name" | "columns"> {
  /** What tells a column from an earlier one of the same name. */
  identityOf?(column: string): string;
}

/** SQL over a row of the source. */
interface Value {
  readonly sql: string;
  readonly sqlType: string;
  readonly reads: readonly string[];
}

/** An indexed column, fitted to its source's schema. */
export interface IndexColumn extends Value {
  readonly spec: ColumnSpec;
  /** For an exploded column. `sql` is then over `ELEMENT`. */
  readonly array?: string;
  readonly time?: Value;
  /** Entries that were made under another signature say nothing about this column. */
  readonly signature: string;
}

export const ELEMENT = "_hublake_element";

/** What an expression gave when a file was indexed must be what it gives when the file is read. */
const UNSTABLE =
  /^(random|setseed|uuid(v[47])?|gen_random_uuid|now|today|age|ago|version|(get_)?current_\w+|localtime(stamp)?|transaction_timestamp|txid_current)$/;
const CLOCK_WORDS = /^(current_(date|time|timestamp)|localtime(stamp)?)$/;

export async function checkExpression(session: Session, sql: string, what: string): Promise<CheckedExpression> {
  const checked = await assertExpression(session, sql, what);
  for (const { type, function_name: called = "", column_names: path = [] } of descendantsOf(checked.syntax)) {
    if (type === "COLLATE") {
      throw new ConfigurationError(`${what} uses COLLATE, but an index compares text byte for byte.`, {
        fix: "Use lower() or strip_accents().",
      });
    }
    const word = path.join(".");
    if (!UNSTABLE.test(foldName(called)) && !CLOCK_WORDS.test(foldName(word))) continue;
    throw new ConfigurationError(`${what} uses ${called ? `${called}()` : word}, so its value can change.`, {
      fix: "Use only the row's own values.",
    });
  }
  return checked;
}

/** The spec of an indexed column, by its name in any case. */
export function indexedColumn({ name: index, columns }: IndexSpec, name: string): ColumnSpec {
  const spec = findNamed(columns, name);
  if (spec !== undefined) return spec;
  throw new ConfigurationError(`The index ${index} does not cover the column "${name}".`, {
    fix: `It covers: ${columns.map((column) => column.name).join(", ")}.`,
  });
}

export async function bindColumn(session: Session, source: Shape, spec: ColumnSpec): Promise<IndexColumn> {
  const what = `The indexed column ${spec.name}`;
  const nothing = emptyRelation(source);
  const typeOf = async (sql: string, from = nothing): Promise<string> => {
    const [column] = await session.columns(`(SELECT ${sql} FROM ${from})`).catch((error: unknown) => {
      throw blameUserSql(error, what);
    });
    return column?.type.alias ?? String(column?.type);
  };
  const named = async (path: string): Promise<Value> => {
    const [first = "", ...fields] = findNamed(source.columns, path) ? [path] : path.split(".");
    const column = findNamed(source.columns, first);
    if (column === undefined) {
      const names = source.columns.map(({ name }) => name);
      throw new ConfigurationError(`${source.name} has no column "${first}".`, { fix: suggestion(first, names) });
    }
    const sql = fieldOf(identifier(column.name), fields);
    return { sql, sqlType: await typeOf(sql), reads: [column.name] };
  };

  let value: Value & Pick<IndexColumn, "array">;
  if (spec.explode !== undefined) {
    const { sql: array, sqlType, reads } = await named(spec.explode);
    if (!sqlType.endsWith("]")) {
      throw new ConfigurationError(`${what} cannot explode ${spec.explode}, which is ${sqlType} and not an array.`);
    }
    const sql = fieldOf(ELEMENT, spec.field?.split(".") ?? []);
    const elements = `(SELECT unnest(${array}) AS ${ELEMENT} FROM ${nothing})`;
    value = { sql, sqlType: await typeOf(sql, elements), reads, array };
  } else if (spec.expression !== undefined) {
    const { sql, syntax } = await checkExpression(session, spec.expression, what);
    const names = source.columns.map(({ name }) => name);
    value = { sql, sqlType: await typeOf(sql), reads: columnsNamedIn(syntax, names) };
  } else {
    value = await named(spec.name);
  }
  assertKeyType(value.sqlType, what);
  const time = spec.latestBy === undefined ? undefined : await named(spec.latestBy);
  if (time) assertKeyType(time.sqlType, `The column ${spec.latestBy}`);

  const reads = [...new Set([...value.reads, ...(time?.reads ?? [])])];
  const inputs = reads.map((name) => source.identityOf?.(name) ?? name);
  const made = [spec.kind, spec.fpr, value.array, value.sql, value.sqlType, time?.sql, time?.sqlType, inputs];
  return { ...value, spec, time, reads, signature: JSON.stringify(made) };
}

export async function bindColumns(session: Session, source: Shape, specs: readonly ColumnSpec[]) {
  const columns: IndexColumn[] = [];
  for (const spec of specs) columns.push(await bindColumn(session, source, spec));
  return columns;
}

function fieldOf(value: string, fields: readonly string[]): string {
  return fields.reduce((struct, field) => `(${struct}).${identifier(field)}`, value);
}
