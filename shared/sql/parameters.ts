import type { DuckDBValue } from "@duckdb/node-api";
import { ConfigurationError } from "../runtime/errors.ts";
import { didYouMean } from "../runtime/suggest.ts";
import type { Session } from "./session.ts";
import { descendantsOf, foldName, type Syntax } from "./syntax.ts";

/** Text takes the type that its place calls for, as a quoted constant does. A Date is an instant. */
export type ParamValue = string | number | bigint | boolean | Date | null;

/** By name for `$name`, or in order for `?` and `$1`. */
export type Params = Readonly<Record<string, ParamValue>> | readonly ParamValue[];

/** The names of the parameters in a piece of SQL. Those of `?` are numbers. */
export function parametersIn(syntax: Syntax): string[] {
  const names = descendantsOf(syntax).flatMap((node) => (node.class === "PARAMETER" ? (node.identifier ?? []) : []));
  return [...new Set(names.map(foldName))];
}

/** The value of a parameter, whatever the case of its name. `what` names its user in errors. */
export function paramValue(params: Params, name: string, what: string): ParamValue {
  const entries = Object.entries(params).map(([key, value]): [string, unknown] => [
    Array.isArray(params) ? String(Number(key) + 1) : key,
    value,
  ]);
  const [, value] = entries.find(([key]) => foldName(key) === foldName(name)) ?? [];
  if (value === undefined) {
    const guess = didYouMean(name, Object.keys(params));
    const fix = guess ?? `Give it one with --param ${name}=<value>, or in \`params\`.`;
    throw new ConfigurationError(`${what} has no value for the parameter $${name}.`, { fix });
  }
  if (Number.isInteger(value) && !Number.isSafeInteger(value)) {
    throw new ConfigurationError(`The parameter $${name} is too large to be exact.`, { fix: "Give a bigint or text." });
  }
  if (isParamValue(value)) return value;
  throw new ConfigurationError(`The parameter $${name} is not text, a number, a boolean, a valid Date or null.`);
}

function isParamValue(value: unknown): value is ParamValue {
  if (value instanceof Date) return !Number.isNaN(value.getTime());
  return value === null || ["string", "number", "bigint", "boolean"].includes(typeof value);
}

/** What to bind to a statement. Undefined if it has no parameter. */
export function bindings(
  { duckdb }: Session,
  syntax: Syntax,
  params: Params,
  what: string,
): Record<string, DuckDBValue> | undefined {
  const bound = parametersIn(syntax).map((name) => {
    const value = paramValue(params, name, what);
    if (value instanceof Date) return [name, new duckdb.DuckDBTimestampTZValue(BigInt(value.getTime()) * 1000n)];
    return [name, value];
  });
  return bound.length > 0 ? Object.fromEntries(bound) : undefined;
}

/** A parse tree with a constant in place of each parameter. No value passes through the parser. */
export function withValues(syntax: Syntax, params: Params, what: string): Syntax {
  return JSON.parse(JSON.stringify(syntax), (_key, node) =>
    node?.class === "PARAMETER" ? { ...constant(paramValue(params, node.identifier, what)), alias: node.alias } : node,
  );
}

function constant(value: ParamValue): object {
  const of = (id: string, held: unknown) => ({
    class: "CONSTANT",
    type: "VALUE_CONSTANT",
    value: { type: { id }, is_null: held === undefined, value: held },
  });
  const cast = (id: string, text: string) => ({
    class: "CAST",
    type: "OPERATOR_CAST",
    cast_type: { id },
    try_cast: false,
    child: of("VARCHAR", text),
  });
  if (value === null) return of("NULL", undefined);
  if (typeof value === "string") return of("VARCHAR", value);
  if (typeof value === "boolean") return cast("BOOLEAN", String(value));
  if (value instanceof Date) return cast("TIMESTAMP WITH TIME ZONE", value.toISOString());
  if (typeof value === "number" && !Number.isSafeInteger(value)) return cast("DOUBLE", String(value));
  const whole = BigInt(value);
  if (BigInt.asIntN(64, whole) !== whole) return cast("HUGEINT", String(whole));
  return of(BigInt.asIntN(32, whole) === whole ? "INTEGER" : "BIGINT", { digits: String(whole) });
}
