import * as z from "zod";
import { WRITE_MODES } from "../../datasets/dataset.ts";
import { JOIN_TYPES } from "../../indexes/spec.ts";
import type { PipelineKeys } from "../../pipelines/keys.ts";
import { BACKOFFS, ON_ERROR } from "../../pipelines/spec.ts";
import { isMapping } from "./overlay.ts";
import { catalogEntry, choice, flag, formatOptions, names, step, text } from "./shapes.ts";

/** A variable always expands to text, so a number takes that too. */
function number(least: number, most: number, { whole = true } = {}) {
  const message = `Give a ${whole ? "whole " : ""}number ${most < 2 ** 31 ? `from ${least} to ${most}` : `of ${least} or more`}.`;
  const inRange = z.number(message).min(least, message).max(most, message);
  const digits = (value: unknown) => (typeof value === "string" && /^[\d.]+$/.test(value) ? Number(value) : value);
  return z.preprocess(digits, whole ? inRange.int(message) : inRange);
}

const count = number(0, Number.MAX_SAFE_INTEGER);
const plainValue = z.union([z.string(), z.number(), z.boolean()]);

const retryShape = z.strictObject({
  enabled: flag.optional(),
  max_attempts: number(1, 10).optional(),
  backoff: choice(BACKOFFS).optional(),
  delay_seconds: number(0, 300, { whole: false }).optional(),
});

const place = {
  table: text.optional(),
  connection: text.optional(),
  path: text.optional(),
  filepath: text.optional(),
  format: text.toLowerCase().optional(),
  options: formatOptions.optional(),
  schema: text.optional(),
};

const inputShape = z.strictObject({
  ...place,
  where: text.optional(),
  columns: names.optional(),
  partition_filter: text.optional(),
  version: count.optional(),
  versionAsOf: count.optional(),
  timestamp: text.optional(),
  timestampAsOf: text.optional(),
  rowTag: text.optional(),
  allow_untrusted_pickle: flag.optional(),
  max_records: count.optional(),
  query: text.optional(),
  strict: flag.optional(),
  index: text.optional(),
  join: text.optional(),
  on: names.optional(),
  how: choice(JOIN_TYPES).optional(),
  index_side: choice(["left", "right"]).optional(),
  fill_none_on_error: flag.optional(),
});

const outputShape = z.strictObject({
  ...place,
  // odibi gives the keys among the options.
  options: z.object({ keys: names.optional() }).catchall(formatOptions.valueType).optional(),
  output_key: text.optional(),
  sub_folder: text.optional(),
  table_name: text.optional(),
  mode: choice(WRITE_MODES).optional(),
  write_mode: choice(WRITE_MODES).optional(),
  keys: names.optional(),
  merge_keys: names.optional(),
  partition_by: names.optional(),
  partition: names.optional(),
  partition_columns: names.optional(),
  overwrite_strategy: choice(["replaceWhere"]).optional(),
  replace_where: text.optional(),
  replaceWhere: text.optional(),
  replace_predicate: text.optional(),
  partition_col: text.optional(),
  start_date: text.optional(),
  end_date: text.optional(),
  merge_schema: flag.optional(),
  overwrite_schema: flag.optional(),
  required_columns: names.optional(),
  on_empty: choice(["write", "skip", "error"]).optional(),
  properties: z.record(text, plainValue.transform(String)).optional(),
  catalog: catalogEntry,
  catalog_name: text.optional(),
  uc_table_mode: choice(["external", "managed"]).optional(),
  description: text.optional(),
  optimize: flag.optional(),
  vacuum: flag.optional(),
  vacuum_retention_hours: number(168, Number.MAX_SAFE_INTEGER).optional(),
});

const modelShape = z.strictObject({
  name: text,
  version: z.union([text, z.int().transform(String)], "Give text or a whole number. Put 1.0 in quotes.").optional(),
  type: text.optional(),
  files: z.preprocess((value) => (typeof value === "string" ? [value] : value), z.array(text)).optional(),
  metrics: z.record(text, z.number()).optional(),
});

/** odibi also writes a step as `sql: SELECT …`. */
const sqlStep = (value: unknown) => (isMapping(value) && Object.keys(value).join() === "sql" ? value.sql : value);
const steps = z.preprocess((value) => (Array.isArray(value) ? value : [value]).map(sqlStep), z.array(step));

const nodeShape = z.strictObject({
  name: text,
  description: text.optional(),
  depends_on: names.optional(),
  read: inputShape.optional(),
  transform: z.strictObject({ steps }).optional(),
  write: outputShape.optional(),
  model_artifacts: z.array(modelShape).optional(),
  on_error: choice(ON_ERROR).optional(),
  retry: retryShape.optional(),
});

export const pipelineShape = z.strictObject({
  pipeline: text,
  description: text.optional(),
  params: z.record(text, plainValue.nullable()).optional(),
  on_demand: flag.optional(),
  on_error: choice(ON_ERROR).optional(),
  retry: retryShape.optional(),
  nodes: z.array(nodeShape).min(1, "Give at least one node."),
});

export type ReadKeys = z.output<typeof inputShape>;
export type WriteKeys = z.output<typeof outputShape>;
export type NodeKeys = z.output<typeof nodeShape>;

/** Compiles only while the public type has the shape's keys, and each with the same values. */
export type KeysAgree = Assert<Same<PipelineKeys, Written<z.output<typeof pipelineShape>>>>;

type Assert<T extends true> = T;
type Same<A, B> = [A, B, Whole<A>, Whole<B>] extends [B, A, Whole<B>, Whole<A>] ? true : false;
/** With every key required, since a type that lacks an optional key is still assignable. */
type Whole<T> = T extends (...args: never[]) => unknown ? T : { [Key in keyof T]-?: Whole<T[Key]> };

/** A shape's result, with the short forms that it takes too: `a, b` for a list, and a name for a catalog entry. */
type Written<T> = T extends (...args: never[]) => unknown
  ? T
  : T extends string[]
    ? string | readonly string[]
    : { readonly [Key in keyof T]: Written<T[Key]> | (Key extends "catalog" ? string : never) };
