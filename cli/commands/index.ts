import { type Command, InvalidArgumentError, Option } from "commander";
import type { JoinOptions } from "../../shared/indexes/join.ts";
import type { IndexStats } from "../../shared/indexes/stats.ts";
import type { ReadOptions } from "../../shared/project/read.ts";
import type { Cli } from "../cli.ts";
import { commaList, examples, keyValues, wholeNumber } from "../options.ts";
import { outputOption } from "../output/output-option.ts";
import type { OutputFormat } from "../output/rows.ts";
import { aligned, counted, grouped } from "../output/text.ts";

type Matches = ReadonlyMap<string, readonly string[]>;

interface JoinFlags extends JoinOptions, Pick<ReadOptions, "format" | "schema" | "where" | "columns" | "limit"> {
  readonly option?: Record<string, string>;
  readonly output: OutputFormat;
}

export function registerIndex(program: Command, cli: Cli): void {
  const index = program
    .command("index")
    .description("look up and join through a file index")
    .addHelpText("after", examples("hublake index files orders_by_sku --match sku=A-7"));
  const command = (name: string, description: string): Command =>
    index.command(name).description(description).argument("<name>", "the index");

  command("files", "list the files that can hold given values")
    .option("--match <column=value>", "repeat it for any of several values, and for all of several columns", matches)
    .addOption(outputOption())
    .addHelpText("after", examples("hublake index files orders_by_sku --match sku=A-7 --match sku=B-2 -o jsonl"))
    .action((name: string, flags: { match?: Matches; output: OutputFormat }) => printFiles(cli, name, flags));

  command("join", "join what the index covers with other rows, reading only the files that matter")
    .argument("<other>", "a table's name, a location or a glob")
    .requiredOption("--on <a,b>", "the key columns, of which at least one is indexed", commaList)
    .option("--how <type>", "inner, left, right, full, left_semi or left_anti", "inner")
    .addOption(
      new Option("--index-side <side>", "the index's side of the join").choices(["left", "right"]).default("right"),
    )
    .option("--format <name>", "the format of the other side (default: guessed)")
    .option("--option <key=value>", "a read option for the other side", keyValues)
    .option("--schema <ddl>", "the other side's columns, in Spark DDL")
    .option("--where <expression>", "only the joined rows for which this DuckDB expression is true")
    .option("--columns <a,b>", "only these columns, in this order", commaList)
    .option("--limit <rows>", "at most this many rows", wholeNumber())
    .addOption(outputOption())
    .addHelpText(
      "after",
      examples("hublake index join orders_by_sku recalled.csv --on sku --how left_semi --index-side left"),
    )
    .action((name: string, other: string, flags: JoinFlags) => printJoin(cli, name, other, flags));

  command("stats", "show an index's size, and its values per file")
    .addHelpText("after", examples("hublake index stats orders_by_sku --json"))
    .action(async (name: string) => {
      const [index, { indexStats }] = await Promise.all([open(cli, name), import("../../shared/indexes/stats.ts")]);
      const stats = await indexStats(index);
      cli.report(stats, describeStats(name, stats));
    });

  for (const [change, description] of [
    ["add", "put files into an index, and refresh it"],
    ["remove", "take added files out of an index, without deleting them"],
  ] as const) {
    command(change, description)
      .argument("<file...>", "locations of files or folders, or globs")
      .addHelpText("after", examples(`hublake index ${change} invoices lake:raw/2026-03.parquet`))
      .action((name: string, files: string[]) => changeFiles(cli, change, name, files));
  }
}

/** A value is all that follows the first `=`, commas and quotes included. */
function matches(text: string, earlier: Matches = new Map()): Matches {
  const equals = text.indexOf("=");
  if (equals < 1) throw new InvalidArgumentError("Give it as column=value.");
  const typed = text.slice(0, equals);
  const column = [...earlier.keys()].find((known) => known.toLowerCase() === typed.toLowerCase()) ?? typed;
  return new Map(earlier).set(column, [...(earlier.get(column) ?? []), text.slice(equals + 1)]);
}

async function open(cli: Cli, name: string) {
  const [project, { fileIndex }] = await Promise.all([
    cli.projectForSql({ needsConfig: true }),
    import("../../shared/project/file-index.ts"),
  ]);
  return fileIndex(project, name);
}

async function printFiles(cli: Cli, name: string, flags: { match?: Matches; output: OutputFormat }): Promise<void> {
  const [index, { findFiles }, { streamInSession }, { printRows }] = await Promise.all([
    open(cli, name),
    import("../../shared/indexes/match.ts"),
    import("../../shared/sql/session.ts"),
    import("../output/rows.ts"),
  ]);
  const table = `CREATE TEMP TABLE files AS
    SELECT unnest(from_json($1::VARCHAR, '[{"path": "VARCHAR", "size": "BIGINT"}]'), max_depth := 2)`;
  await printRows(
    cli,
    (reader) =>
      streamInSession(async function* (session) {
        const { files, filesTotal } = await findFiles(session, index, Object.fromEntries(flags.match ?? []));
        cli.log.info(`${grouped(files.length)} of ${counted(filesTotal, "file")} can hold a match.`);
        await session.run(table, [JSON.stringify(files)]);
        yield* reader(session, "files");
      }),
    flags.output,
  );
}

async function printJoin(cli: Cli, name: string, other: string, flags: JoinFlags): Promise<void> {
  const [project, { joinResult }, { printRows }] = await Promise.all([
    cli.projectForSql({ needsConfig: true }),
    import("../../shared/project/index-join.ts"),
    import("../output/rows.ts"),
  ]);
  const { option: options, output, ...rest } = flags;
  const onFiles: JoinOptions["onFiles"] = ({ filesRead, filesTotal }) =>
    cli.log.info(`Reading ${grouped(filesRead)} of ${counted(filesTotal, "file")}.`);
  await printRows(cli, joinResult(project, name, other, { ...rest, options, onFiles }), output);
}

async function changeFiles(cli: Cli, change: "add" | "remove", name: string, files: readonly string[]): Promise<void> {
  const [project, { addFiles, removeFiles }, { describeIndexUpdate }] = await Promise.all([
    cli.project({ needsConfig: true }),
    import("../../shared/project/index-files.ts"),
    import("./index-report.ts"),
  ]);
  const update = await (change === "add" ? addFiles : removeFiles)(project, name, files);
  for (const { path, reason } of update.failed) cli.fail(`${path} stays unindexed. ${reason}`, name);
  cli.report(update, [`${name}: ${describeIndexUpdate(update, false)}`]);
}

function describeStats(name: string, stats: IndexStats): string[] {
  const { version, filesIndexed, filesTotal, bytes, sourceBytes, columns } = stats;
  const shown = (count: number | null): string => (count === null ? "-" : grouped(Math.round(count)));
  const rows = columns.map(
    ({ column, kind, fileCount, minValues, medianValues, avgValues, maxValues, stdDev, bytes }) => [
      column,
      kind,
      ...[fileCount, minValues, medianValues, avgValues, maxValues, stdDev, bytes].map(shown),
    ],
  );
  return [
    `${name}: ${grouped(filesIndexed)} of ${counted(filesTotal, "file")} indexed` +
      (version === null
        ? ""
        : ` at version ${version}, in ${counted(bytes, "byte")} for ${grouped(sourceBytes)} of data`),
    ...aligned([["column", "kind", "files", "min values", "median", "mean", "max", "std dev", "bytes"], ...rows]),
  ];
}
