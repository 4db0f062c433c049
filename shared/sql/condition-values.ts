import { type Params, parametersIn, withValues } from "./parameters.ts";
import type { Session } from "./session.ts";
import { assertYearsInCondition } from "./short-years.ts";
import { parseQuery, printExpressions } from "./syntax.ts";

/** A condition with its parameters' values, for where it must travel as text, such as into a table's log. */
export async function conditionWithValues(
  session: Session,
  sql: string,
  params: Params,
  what: string,
): Promise<string> {
  if (!sql.includes("$")) return sql;
  const [syntax] = (await parseQuery(session, `SELECT (${sql}\n)`, what)).select_list ?? [];
  if (syntax === undefined || parametersIn(syntax).length === 0) return sql;
  assertYearsInCondition(syntax, params, what);
  const [printed = sql] = await printExpressions(session, [withValues(syntax, params, what)]);
  return printed;
}
