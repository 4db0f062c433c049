import { type Command, InvalidArgumentError } from "commander";
import type { ReadOptions } from "../../shared/project/read.ts";
import type { Cli } from "../cli.ts";
import { commaList, examples, keyValues, wholeNumber } from "../options.ts";
import { outputOption } from "../output/output-option.ts";
import type { OutputFormat } from "../output/rows.ts";

export interface QueryFlags {
  readonly table?: Record<string, string>;
  readonly param?: Record<string, string>;
  readonly strict?: boolean;
}

export type ReadFlags = Omit<ReadOptions, "options"> & QueryFlags & { readonly option?: Record<string, string> };

export function registerRead(program: Command, cli: Cli): void {
  const command = program
    .command("read")
    .description("print the rows of a table or of files")
    .argument("<location>", "a table's name, a location, or a glob in quotes");
  addReadFlags(command)
    .addOption(outputOption())
    .addHelpText(
      "after",
      examples(
        "hublake read ./lake/bronze --limit 5",
        `hublake read orders --where "total > 100" --columns order_id,total --output csv`,
        `hublake read "exports/*.csv" --option "sep=;" --option nullValue=NA`,
        "hublake read orders --changes-since 41 --output jsonl",
      ),
    )
    .action(async (target: string, flags: ReadFlags & { output: OutputFormat }) => {
      const [project, { readResult }, { printRows }] = await Promise.all([
        cli.projectForSql(),
        import("../../shared/project/read.ts"),
        import("../output/rows.ts"),
      ]);
      await printRows(cli, readResult(project, target, readOptionsOf(flags)), flags.output);
    });
}

/** The flags that `copy` shares. */
export function addReadFlags(command: Command): Command {
  command
    .option("--format <name>", "delta, parquet, csv, json, avro, orc, xml, pickle or query (default: guessed)")
    .option("--option <key=value>", "an option of the format, by Spark's name (repeatable)", keyValues)
    .option("--schema <ddl>", 'the columns of files, such as "id BIGINT, name STRING" (default: inferred)')
    .option("--partition-filter <expression>", "open only the files whose partition values meet this")
    .option("--where <expression>", "only the rows for which this DuckDB expression is true")
    .option("--columns <a,b>", "only these columns, in this order", commaList)
    .option("--limit <rows>", "at most this many rows", wholeNumber())
    .option("--version <number>", "the table as it was at this version", wholeNumber())
    .option("--timestamp <time>", "the table as it was at this ISO time (UTC unless it has a zone)")
    .option(
      "--changes-since <version>",
      "the changes made after this version (-1 for all), instead of the rows",
      versionOrStart,
    );
  return addQueryFlags(command, "with --format query, ");
}

export function addQueryFlags(command: Command, when = ""): Command {
  return command
    .option("--table <name=location>", `${when}another table or files to read (repeatable)`, keyValues)
    .option("--param <name=value>", `${when}the value to bind to $name (repeatable)`, keyValues)
    .option("--strict", `${when}also refuse hex literals, CHAR() and statements in comments`);
}

export function readOptionsOf({ option, table, param, ...flags }: ReadFlags): ReadOptions {
  return { ...flags, options: option, tables: table, params: param };
}

function versionOrStart(text: string): number {
  if (/^(-1|\d{1,15})$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Give a version, or -1 for every change since the table was created.");
}
