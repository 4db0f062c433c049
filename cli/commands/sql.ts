import type { Command } from "commander";
import type { QueryTable } from "../../shared/project/read.ts";
import { ConfigurationError } from "../../shared/runtime/errors.ts";
import type { Cli } from "../cli.ts";
import { examples, keyValues } from "../options.ts";
import { outputOption } from "../output/output-option.ts";
import type { OutputFormat } from "../output/rows.ts";
import { addQueryFlags, type QueryFlags } from "./read.ts";

interface Flags extends QueryFlags {
  readonly option?: Record<string, string>;
  readonly output: OutputFormat;
}

export function registerSql(program: Command, cli: Cli): void {
  const command = program
    .command("sql")
    .description("run one read-only query over tables and files")
    .argument("<query>", "one SELECT or WITH statement, in DuckDB's SQL");
  addQueryFlags(command)
    .option("--option <name.key=value>", "the format, schema or an option of a --table (repeatable)", keyValues)
    .addOption(outputOption())
    .addHelpText(
      "after",
      examples(
        'hublake sql "SELECT reason, count(*) FROM orders_rejected GROUP BY ALL"',
        'hublake sql "SELECT max(EnqueuedTimestamp) FROM raw" --table raw=./lake/bronze',
        "hublake sql 'FROM c WHERE id = $id' --param id=7 --table c=people.xml --option c.rowTag=person",
      ),
    )
    .action(async (sql: string, flags: Flags) => {
      const [project, { queryResult }, { printRows }] = await Promise.all([
        cli.projectForSql(),
        import("../../shared/project/read.ts"),
        import("../output/rows.ts"),
      ]);
      const options = { tables: tablesOf(flags), params: flags.param, strict: flags.strict };
      await printRows(cli, queryResult(project, sql, options), flags.output);
    });
}

/** With one `--table`, its options need not name it. */
function tablesOf({ table = {}, option = {} }: Flags): Record<string, QueryTable> {
  const tables = Object.entries(table).map(([name, path]) => ({ name, path, given: new Map<string, string>() }));
  for (const [key, value] of Object.entries(option)) {
    const named = tables.find(({ name }) => key.toLowerCase().startsWith(`${name.toLowerCase()}.`));
    const owner = named ?? (tables.length === 1 ? tables[0] : undefined);
    if (owner === undefined) {
      throw new ConfigurationError(`--option ${key} names no --table.`, { fix: "Give it as name.key=value." });
    }
    owner.given.set(named ? key.slice(named.name.length + 1) : key, value);
  }
  return Object.fromEntries(
    tables.map(({ name, path, given }) => {
      const { format, ...options } = Object.fromEntries(given);
      return [name, { path, format, options }];
    }),
  );
}
