import { createRequire } from "node:module";
import { Command, CommanderError } from "commander";
import { Cli, type CommonFlags, EXIT, type Host } from "./cli.ts";
import { registerCopy } from "./commands/copy.ts";
import { registerDoctor } from "./commands/doctor.ts";
import { registerHistory } from "./commands/history.ts";
import { registerIndex } from "./commands/index.ts";
import { registerIngest } from "./commands/ingest.ts";
import { registerInit } from "./commands/init.ts";
import { registerIsolation } from "./commands/isolation.ts";
import { registerLineage } from "./commands/lineage.ts";
import { registerMaintain } from "./commands/maintain.ts";
import { registerModel } from "./commands/model.ts";
import { registerOptimize } from "./commands/optimize.ts";
import { registerRead } from "./commands/read.ts";
import { registerRestore } from "./commands/restore.ts";
import { registerRun } from "./commands/run.ts";
import { registerSend } from "./commands/send.ts";
import { registerSql } from "./commands/sql.ts";
import { registerStatus } from "./commands/status.ts";
import { registerUi } from "./commands/ui.ts";
import { registerVacuum } from "./commands/vacuum.ts";
import { registerValidate } from "./commands/validate.ts";
import { configureHelp } from "./help.ts";
import { examples, keyValues } from "./options.ts";

type Register = (program: Command, cli: Cli) => void;

/** By heading, in the order that the help lists them. */
const COMMANDS: Readonly<Record<string, Readonly<Record<string, Register>>>> = {
  "Loading:": { init: registerInit, validate: registerValidate, ingest: registerIngest, run: registerRun },
  "Operating:": { status: registerStatus, ui: registerUi, doctor: registerDoctor, send: registerSend },
  "Reading and copying:": { read: registerRead, sql: registerSql, copy: registerCopy, index: registerIndex },
  "Table upkeep:": {
    history: registerHistory,
    optimize: registerOptimize,
    vacuum: registerVacuum,
    restore: registerRestore,
    maintain: registerMaintain,
  },
  "Branches, lineage and models:": { isolation: registerIsolation, lineage: registerLineage, model: registerModel },
};

/** Runs one command line and returns its exit status. */
export async function runCli(args: readonly string[], host: Host): Promise<number> {
  const cli = new Cli(host);
  try {
    await buildProgram(cli, args[0]).parseAsync(args, { from: "user" });
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.done : EXIT.wrongUsage;
    cli.fail(error);
  }
  await cli.flush();
  return cli.status;
}

/** If `firstWord` names a command, the program has that one alone, which is quicker to build. */
export function buildProgram(cli: Cli, firstWord = ""): Command {
  const program = new Command("hublake")
    // Without this, `read --version 3` would print our version.
    .enablePositionalOptions()
    .exitOverride()
    .hook("preAction", (_, command) => cli.applyFlags(flagsOf(command)));
  configureHelp(program, cli.host);
  const named = new Map(Object.values(COMMANDS).flatMap(Object.entries<Register>)).get(firstWord);
  (named ?? registerAll)(program, cli);
  addCommonFlags(program);
  return program;
}

function registerAll(program: Command, cli: Cli): void {
  const { version, description } = createRequire(import.meta.url)("hublake/package.json");
  program
    .description(`${description}.`)
    .version(version, "-V, --version", "print Hublake's version")
    .addHelpText("after", examples("hublake ingest ./capture ./lake/bronze", "hublake run --watch"));
  for (const [heading, registers] of Object.entries(COMMANDS)) {
    program.commandsGroup(heading);
    for (const register of Object.values(registers)) register(program, cli);
  }
  program.commandsGroup("Help:").helpCommand("help [command]", "show a command's usage and an example");
}

/** The flag typed last wins, where commander would let the outermost. Each level's `--conf` adds to the others'. */
function flagsOf(command: Command): CommonFlags {
  const outer = command.parent === null ? {} : flagsOf(command.parent);
  const own = command.opts<CommonFlags>();
  return { ...outer, ...own, conf: (outer.conf ?? own.conf) && { ...outer.conf, ...own.conf } };
}

/** Adds them at every level, so that they may stand before or after the command's name. */
function addCommonFlags(command: Command): void {
  const printsRows = command.options.some((option) => option.long === "--output");
  command
    .optionsGroup("Common options:")
    .option("--config <file>", "the config file (default: $HUBLAKE_CONFIG, else ./hublake.yaml)")
    .option("--env <name>", "the environment to overlay (default: $HUBLAKE_ENV)")
    .option("--context <name>", "the isolation context, whatever the provider")
    .option("--conf <key=value>", "a Spark setting, for the SPARK_CONFIG isolation provider", keyValues);
  if (!printsRows) command.option("--json", "print the result as JSON");
  command.option("-v, --verbose", "also log each resolved location and step");
  command.option("-q, --quiet", "log only warnings and errors");
  command.commands.forEach(addCommonFlags);
}
