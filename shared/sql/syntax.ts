import { ConfigurationError } from "../runtime/errors.ts";
import type { Session } from "./session.ts";

/** A node of DuckDB's parse tree: a query, a table reference, an expression or a modifier. Only what we read is typed. */
export interface Syntax {
  readonly type: string;
  /** Present on expressions. */
  readonly class?: string;
  readonly alias?: string;

  readonly cte_map?: {
    readonly map: readonly { readonly key: string; readonly value: { readonly query: Statement } }[];
  };
  readonly cte_name?: string;
  readonly modifiers?: readonly Syntax[];
  readonly select_list?: readonly Syntax[];
  readonly from_table?: Syntax;
  readonly where_clause?: Syntax | null;
  readonly group_expressions?: readonly Syntax[];
  readonly group_sets?: readonly unknown[];
  readonly aggregate_handling?: string;
  readonly having?: Syntax | null;
  readonly qualify?: Syntax | null;
  readonly sample?: unknown;
  readonly setop_type?: string;
  readonly setop_all?: boolean;

  readonly catalog_name?: string;
  readonly schema_name?: string;
  readonly table_name?: string;
  readonly column_name_alias?: readonly string[];
  readonly function?: Syntax;
  readonly query?: Syntax | null;
  readonly subquery?: Statement;
  readonly source?: Syntax;
  readonly pivots?: readonly { readonly unpivot_names: readonly string[] }[];
  readonly join_type?: string;
  readonly ref_type?: string;
  readonly using_columns?: readonly string[];

  /** A parameter's name or number. */
  readonly identifier?: string;
  readonly function_name?: string;
  readonly column_names?: readonly string[];
  readonly children?: readonly Syntax[];
  readonly child?: Syntax;
  readonly cast_type?: { readonly id: string };
  readonly left?: Syntax;
  readonly right?: Syntax;
  readonly input?: Syntax;
  readonly lower?: Syntax;
  readonly upper?: Syntax;
  readonly value?: { readonly type: { readonly id: string }; readonly value?: unknown };
}

interface Statement {
  readonly node: Syntax;
}

type Parsed =
  | { readonly error: false; readonly statements: readonly Statement[] }
  | { readonly error: true; readonly error_type: string; readonly error_message: string };

/** Constants can outgrow a double, and infinity is not JSON, so these numbers travel as `{"digits": "…"}`. */
const BARE_NUMBER = /"(value|upper|lower|query_location)":(-?(?:[\d.][\d.eE+-]*|Infinity|NaN))/g;
const WRAPPED_NUMBER = /\{"digits":"([^"]*)"\}/g;

/** Parses one query, and refuses any other SQL. `what` names it in errors, as in "Step 2 of orders". */
export async function parseQuery(session: Session, sql: string, what: string): Promise<Syntax> {
  if (sql.includes("\0")) throw new ConfigurationError(`${what} holds a NUL character.`);
  const [row] = await session.rows<{ json: string }>("SELECT json_serialize_sql($1::VARCHAR)::VARCHAR AS json", [sql]);
  const parsed: Parsed = JSON.parse(String(row?.json).replace(BARE_NUMBER, '"$1":{"digits":"$2"}'));
  if (parsed.error && parsed.error_type === "parser") {
    throw new ConfigurationError(`${what} is not valid SQL: ${parsed.error_message}.`);
  }
  if (parsed.error) {
    const fix = /\bpivot/i.test(sql)
      ? "A PIVOT must list its values, as in ON year IN (2024, 2025)."
      : "SQL in Hublake only reads: it cannot change data, files or settings.";
    throw new ConfigurationError(`${what} must be one SELECT or WITH statement.`, { fix });
  }
  const [statement, second] = parsed.statements;
  if (statement === undefined) throw new ConfigurationError(`${what} is empty.`);
  if (second !== undefined) {
    throw new ConfigurationError(`${what} must be one statement, but is ${parsed.statements.length}.`);
  }
  return statement.node;
}

/** Turns expressions from a parse tree back into SQL. */
export async function printExpressions(session: Session, expressions: readonly Syntax[]): Promise<string[]> {
  if (expressions.length === 0) return [];
  const template = await parseQuery(session, "SELECT 1", "The template");
  const queries = expressions.map((expression) => ({ ...template, select_list: [expression] }));
  return (await printQueries(session, queries)).map((text) => `(${text.slice("SELECT ".length)})`);
}

export async function printQueries(session: Session, queries: readonly Syntax[]): Promise<string[]> {
  const trees = queries.map((node) =>
    JSON.stringify({ error: false, statements: [{ node }] }, keepDoubles).replace(WRAPPED_NUMBER, "$1"),
  );
  const sql = "SELECT json_deserialize_sql(unnest($1::VARCHAR[])) AS text";
  const rows = await session.rows<{ text: string }>(sql, [session.duckdb.listValue(trees)]);
  return rows.map(({ text }) => text);
}

/** DuckDB prints the DOUBLE `1e-1` as `0.1`, which it reads back as a DECIMAL. */
function keepDoubles(_key: string, value: unknown): unknown {
  if (!isSyntax(value) || value.class !== "CONSTANT" || value.value?.type.id !== "DOUBLE") return value;
  const text = { type: { id: "VARCHAR" }, is_null: false, value: (value.value.value as { digits: string }).digits };
  const cast = { class: "CAST", type: "OPERATOR_CAST", cast_type: { id: "DOUBLE" }, try_cast: false };
  return { ...cast, alias: value.alias, child: { ...value, alias: "", value: text } };
}

function isSyntax(value: unknown): value is Syntax {
  return typeof value === "object" && value !== null && "type" in value && typeof value.type === "string";
}

/** The nodes directly below one, wherever DuckDB keeps them, so that no clause can be overlooked. */
export function childrenOf(node: object): Syntax[] {
  return Object.values(node).flatMap((value: unknown) => {
    if (isSyntax(value)) return [value];
    return typeof value === "object" && value !== null ? childrenOf(value) : [];
  });
}

/** A node and all that is below it. */
export function descendantsOf(node: Syntax): Syntax[] {
  return [node, ...childrenOf(node).flatMap(descendantsOf)];
}

/** DuckDB ignores the case of ASCII letters only. */
export function foldName(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}
