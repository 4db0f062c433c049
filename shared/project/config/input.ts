import type { CatalogEntry } from "../../catalog/unity/entry.ts";
import type { ConnectionConfig } from "../../connections/config.ts";
import type { EventHubInput } from "../../connections/event-hub-config.ts";
import type { ContextProvider, ProviderName } from "../../isolation/settings.ts";
import type { SilverMode } from "../../medallion/silver/spec.ts";
import type { PipelineKeys } from "../../pipelines/keys.ts";
import type { Step } from "../../sql/steps.ts";
import type { IndexKeys } from "./indexes.ts";

/** `hublake.yaml` as an object, with the same keys. Steps and the isolation provider may also be functions. */
export interface HublakeConfig {
  readonly connections?: Readonly<Record<string, ConnectionConfig>>;
  readonly mounts?: Readonly<Record<string, string>>;
  readonly isolation?: IsolationKeys;
  readonly lineage?: { readonly path: string; readonly enabled?: boolean };
  readonly captures?: Readonly<Record<string, CaptureKeys>>;
  readonly tables?: Readonly<Record<string, TableKeys>>;
  readonly indexes?: Readonly<Record<string, IndexKeys>>;
  readonly pipelines?: readonly PipelineKeys[];
  readonly output_path?: string;
  readonly model_registry_path?: string;
  readonly environments?: Readonly<Record<string, Overlay<Omit<HublakeConfig, "environments">>>>;
}

interface IsolationKeys {
  readonly provider?: ProviderName | ContextProvider;
  readonly folder?: string;
  readonly mount_point?: string;
  readonly production_context?: Names;
  readonly spark_properties?: string;
  readonly workspace_path?: string;
}

interface CaptureKeys {
  readonly path: string;
  readonly name_format?: string;
  readonly event_hub?: EventHubInput;
}

interface TableKeys {
  readonly path: string;
  /** For a table without `from`. By default it is guessed. */
  readonly format?: string;
  readonly options?: Readonly<Record<string, string | number | boolean>>;
  /** A capture or a table. Without it, the entry names data that something else writes. */
  readonly from?: string;
  /** Spark DDL. */
  readonly schema?: string;
  readonly mode?: SilverMode;
  readonly keys?: Names;
  readonly sequence_by?: Names;
  readonly delete_when?: string;
  readonly partition_by?: Names;
  readonly steps?: readonly Step[];
  readonly expect?: Readonly<Record<string, string>>;
  readonly new_fields?: "ignore" | "add" | "rescue";
  readonly case_sensitive?: boolean;
  readonly body?: { readonly encoding?: string; readonly records?: string };
  readonly since?: string | Date;
  readonly adopt?: boolean;
  readonly catalog?: string | CatalogEntry;
  readonly properties?: Readonly<Record<string, string | number | boolean>>;
}

type Names = string | readonly string[];

type Overlay<T> = T extends string | number | boolean | Date | readonly unknown[] | ContextProvider | undefined
  ? T
  : { readonly [Key in keyof T]?: Overlay<T[Key]> | null };
