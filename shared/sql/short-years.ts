import { ConfigurationError } from "../runtime/errors.ts";
import { type Params, parametersIn, paramValue, withValues } from "./parameters.ts";
import type { Session } from "./session.ts";
import { childrenOf, printQueries, type Syntax } from "./syntax.ts";

// DuckDB takes the first number of a date for its year, however short it is: to it, 01/04/24 is in the year 1.

const SHORT_YEAR = /^\s*\d{1,3}([-/\\ ])\d{1,2}\1\d{1,2}(?!\d)/;
const YEAR_FIRST = "Write a date with four digits of its year first, as in 2024-04-01.";

interface PlanNode {
  readonly expression_class?: string;
  readonly return_type?: { readonly id: string };
  readonly child?: PlanNode;
  readonly value?: { readonly value?: unknown };
}

function hasShortYear(value: unknown): boolean {
  return typeof value === "string" && SHORT_YEAR.test(value);
}

/** Refuses such a value where a query takes it for a date. The query's inputs must be defined. */
export async function assertYearsInQuery(session: Session, query: Syntax, params: Params, what: string): Promise<void> {
  const suspects = parametersIn(query).filter((name) => hasShortYear(paramValue(params, name, what)));
  if (suspects.length === 0) return;
  const [row] = await session.rows<{ plan: string }>(
    "SELECT json_serialize_plan($1::VARCHAR, optimize := false)::VARCHAR AS plan",
    await printQueries(session, [withValues(query, params, what)]),
  );
  const dates = new Set<unknown>();
  JSON.parse(String(row?.plan).replace(/":-?(Infinity|NaN)/g, '":0'), (_key, node: PlanNode | null) => {
    if (node?.expression_class !== "BOUND_CAST") return node;
    let text = node.child;
    while (text?.expression_class === "BOUND_CAST") text = text.child;
    if (/^(DATE|TIMESTAMP)/.test(node.return_type?.id ?? "")) dates.add(text?.value?.value);
    return node;
  });
  const misread = suspects.find((name) => dates.has(paramValue(params, name, what)));
  if (misread !== undefined) throw refusal(what, misread, YEAR_FIRST);
}

/** A condition is settled before its columns' types are known, so only a cast shows that such a value is no date. */
export function assertYearsInCondition(node: Syntax, params: Params, what: string): void {
  if (node.cast_type?.id === "VARCHAR" && node.child?.class === "PARAMETER") return;
  const name = node.class === "PARAMETER" ? node.identifier : undefined;
  if (name !== undefined && hasShortYear(paramValue(params, name, what))) {
    throw refusal(what, name, `${YEAR_FIRST} If it is no date, write $${name}::VARCHAR.`);
  }
  for (const child of childrenOf(node)) assertYearsInCondition(child, params, what);
}

function refusal(what: string, name: string, fix: string): ConfigurationError {
  return new ConfigurationError(`${what} would take the first number in $${name} for a year before 1000.`, { fix });
}
