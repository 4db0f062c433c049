import { listsTooDeep, MAX_LIST_DEPTH } from "./list-depth.ts";

const TOKENS = /'[^']*'|"[^"]*"|[()]|\blambda\b/g;

/** SQL for a list that has `body` in place of each `item`. */
export function listTransform(list: string, item: string, body: string): string {
  if (lambdaDepth(body) >= MAX_LIST_DEPTH) throw listsTooDeep("A column");
  return `list_transform(${list}, lambda ${item}: ${body})`;
}

/** SQL for a map that has `key` and `value` in place of each `entry`'s own. */
export function mapTransform(map: string, entry: string, key: string, value: string): string {
  return `map_from_entries(${listTransform(`map_entries(${map})`, entry, `{key: ${key}, value: ${value}}`)})`;
}

/** Read from the SQL, so that no caller has to count, and one may wrap what another has made. */
function lambdaDepth(sql: string): number {
  const outside: number[] = [];
  let [depth, deepest] = [0, 0];
  for (const [token] of sql.matchAll(TOKENS)) {
    if (token === "(") outside.push(depth);
    else if (token === ")") depth = outside.pop() ?? 0;
    else if (token === "lambda") deepest = Math.max(deepest, ++depth);
  }
  return deepest;
}
