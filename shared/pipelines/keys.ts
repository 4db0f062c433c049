/** A pipeline as users write it. docs/pipelines.md describes each key, and the config's validator is held to these types. */
import type { CatalogEntry } from "../catalog/unity/entry.ts";
import type { WriteMode } from "../datasets/dataset.ts";
import type { JoinType } from "../indexes/spec.ts";
import type { Step } from "../sql/steps.ts";

/** Read-only, and an optional key may also be given as undefined. */
type Keys<T> = { readonly [Key in keyof T]: T[Key] | (undefined extends T[Key] ? undefined : never) };

/** A list, or the same written as `a, b`. */
type NameList = string | readonly string[];
type FormatOptionKeys = Readonly<Record<string, string | number | boolean>>;

/** One entry of `pipelines`. */
export type PipelineKeys = Keys<PipelineEntry>;

interface PipelineEntry extends FailureKeys {
  /** Its name. */
  pipeline: string;
  description?: string;
  /** Defaults for its parameters. Null stands for none. */
  params?: Readonly<Record<string, string | number | boolean | null>>;
  /** It runs only when it is named. */
  on_demand?: boolean;
  /** In any order. */
  nodes: readonly Keys<NodeEntry>[];
}

/** A pipeline's are the defaults for its nodes. */
interface FailureKeys {
  /** By default `fail_later`: the nodes that depend on a failed one are skipped, and the others go on. */
  on_error?: "fail_later" | "fail_fast" | "ignore";
  /** Without it, only failures that may pass by themselves are tried again. */
  retry?: Keys<RetryEntry>;
}

interface RetryEntry {
  enabled?: boolean;
  /** From 1 to 10. */
  max_attempts?: number;
  backoff?: "exponential" | "linear" | "constant";
  /** From 0 to 300. */
  delay_seconds?: number;
}

/** A node reads, then transforms, then writes, and may leave out any two of those. */
interface NodeEntry extends FailureKeys {
  name: string;
  description?: string;
  depends_on?: NameList;
  read?: Keys<ReadEntry>;
  /** A step is a SELECT statement or a function. */
  transform?: { readonly steps: readonly Step[] };
  write?: Keys<WriteEntry>;
  /** Versions to put in the model registry once the node has succeeded. */
  model_artifacts?: readonly Keys<ModelEntry>[];
}

interface PlaceKeys {
  /** A configured table. A read also takes a three-part name. */
  table?: string;
  connection?: string;
  /** A location. With `connection`, a path within that. */
  path?: string;
  /** The same as `path`. */
  filepath?: string;
  format?: string;
  /** Spark DDL. Beside a write's `output_key`, it replaces the key's first part. */
  schema?: string;
}

interface ReadEntry extends PlaceKeys {
  options?: FormatOptionKeys;
  /** The rows to keep, as a SQL condition. */
  where?: string;
  columns?: NameList;
  partition_filter?: string;
  /** A Delta table as it was at this version. */
  version?: number;
  /** The same as `version`. */
  versionAsOf?: number;
  /** A Delta table as it was at this time. */
  timestamp?: string;
  /** The same as `timestamp`. */
  timestampAsOf?: string;
  /** The same as under `options`. */
  rowTag?: string;
  /** The same as under `options`. */
  allow_untrusted_pickle?: boolean;
  /** The same as under `options`. */
  max_records?: number;
  /** One query over the configured tables, in place of a table or a path. */
  query?: string;
  /** Tightens the guard on `query`. */
  strict?: boolean;
  /** An index, whose data is joined with the node that `join` names. */
  index?: string;
  join?: string;
  on?: NameList;
  /** By default `inner`. */
  how?: JoinType;
  /** By default `right`. */
  index_side?: "left" | "right";
  /** If it cannot be read, it has no rows, and the pipeline goes on. */
  fill_none_on_error?: boolean;
}

interface WriteEntry extends PlaceKeys {
  /** The format's options. `keys` among them is the same as the write's own. */
  options?: FormatOptionKeys & Keys<{ keys?: NameList }>;
  /** `schema.sub_folder.table`, for a folder below `output_path`. */
  output_key?: string;
  /** Replaces that part of `output_key`. */
  sub_folder?: string;
  /** Replaces the last part of `output_key`. */
  table_name?: string;
  /** By default `overwrite`. */
  mode?: WriteMode;
  /** The same as `mode`. */
  write_mode?: WriteMode;
  /** For `upsert` and `append_once`. */
  keys?: NameList;
  /** The same as `keys`. */
  merge_keys?: NameList;
  partition_by?: NameList;
  /** The same as `partition_by`. */
  partition?: NameList;
  /** The same as `partition_by`. */
  partition_columns?: NameList;
  /** With `partition_col`, overwrites the days from `$start_date` to `$end_date`. */
  overwrite_strategy?: "replaceWhere";
  /** Overwrites only the rows that meet this condition. */
  replace_where?: string;
  /** The same as `replace_where`. */
  replaceWhere?: string;
  /** The same as `replace_where`. */
  replace_predicate?: string;
  /** With `start_date` and `end_date`, overwrites only those days, both included. Alone, it is `partition_by`. */
  partition_col?: string;
  start_date?: string;
  end_date?: string;
  /** Lets the target gain columns. */
  merge_schema?: boolean;
  /** Lets the rows' schema replace the target's. */
  overwrite_schema?: boolean;
  /** Columns that the rows must have. */
  required_columns?: NameList;
  /** What to do with no rows; by default `write`. */
  on_empty?: "write" | "skip" | "error";
  /** Of a Delta table. */
  properties?: Readonly<Record<string, string>>;
  /** Registers the table in Unity Catalog. An empty name means none. */
  catalog?: string | Keys<CatalogEntry>;
  /** This key and the five after it go with `format: unity_catalog`, and stand for a `catalog` entry. */
  catalog_name?: string;
  /** `managed` is refused. */
  uc_table_mode?: "external" | "managed";
  description?: string;
  optimize?: boolean;
  vacuum?: boolean;
  /** At least 168. */
  vacuum_retention_hours?: number;
}

interface ModelEntry {
  name: string;
  version?: string;
  type?: string;
  /** Locations. Without any, the node's rows are the model. */
  files?: string | readonly string[];
  metrics?: Readonly<Record<string, number>>;
}
