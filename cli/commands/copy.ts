import type { Command } from "commander";
import type { WriteToOptions, WriteToReport } from "../../shared/project/write.ts";
import type { Cli } from "../cli.ts";
import { commaList, examples, keyValues } from "../options.ts";
import { counted, grouped } from "../output/text.ts";
import { addReadFlags, type ReadFlags, readOptionsOf } from "./read.ts";

type Flags = ReadFlags &
  Omit<WriteToOptions, "format" | "options" | "schema"> & {
    readonly toFormat?: string;
    readonly toOption?: Record<string, string>;
    readonly toSchema?: string;
  };

export function registerCopy(program: Command, cli: Cli): void {
  const command = program
    .command("copy")
    .description("copy rows between tables and files, in any formats")
    .argument("<from>", "a table's name, a location, or a glob in quotes")
    .argument("<to>", "a table's name, a folder, or a file with its extension");
  addReadFlags(command)
    .option("--to-format <name>", "delta, parquet, csv, json, avro or orc (default: by the extension, else delta)")
    .option("--to-option <key=value>", "an option of the target's format, by Spark's name (repeatable)", keyValues)
    .option("--to-schema <ddl>", "the columns of a new target (default: the source's)")
    .option(
      "--mode <mode>",
      "if the target exists: error (the default), overwrite, append, upsert, append_once or ignore",
    )
    .option("--keys <a,b>", "the columns that identify a row; implies --mode upsert", commaList)
    .option("--partition-by <a,b>", "the partition columns of a new target", commaList)
    .option("--replace-where <expression>", "overwrite only the rows that meet this")
    .option("--merge-schema", "add the columns that the target lacks; implies --mode append")
    .option("--overwrite-schema", "overwrite a table's schema and partitioning with its rows")
    .option("--required-columns <a,b>", "fail unless the source has these columns", commaList)
    .option("--on-empty <action>", "if there are no rows: write (the default), skip or error")
    .option("--catalog <name>", "register the Delta table in Unity Catalog, as catalog.schema.table")
    .addHelpText(
      "after",
      examples(
        "hublake copy orders.csv ./lake/orders --partition-by day",
        `hublake copy orders big.parquet --where "total > 100"`,
        `hublake copy "drops/*.json" lake:reference/customers --keys id`,
      ),
    )
    .action(async (from: string, to: string, flags: Flags) => {
      const [project, { copyRows }] = await Promise.all([cli.projectForSql(), import("../../shared/project/copy.ts")]);
      const read = readOptionsOf(flags);
      const write = { ...flags, format: flags.toFormat, options: flags.toOption, schema: flags.toSchema };
      const report = await copyRows(project, { from, to }, { read, write }, project.config.file);
      cli.report(report, [describe(report, to)]);
    });
}

function describe(
  { format, rows, version, files = 0, inserted, updated = 0, skipped }: WriteToReport,
  to: string,
): string {
  if (skipped) return `Left ${to} as it is.`;
  const merged = inserted === undefined ? "" : ` (${grouped(inserted)} inserted, ${grouped(updated)} updated)`;
  const result = version === undefined ? counted(files, `${format} file`) : `version ${version}`;
  return `Copied ${counted(rows, "row")}${merged} to ${to}, as ${result}.`;
}
