import type { TelemetryOptions } from "../shared/connections/application-insights.ts";
import type { ProjectOptions } from "../shared/project/open.ts";
import type { Project } from "../shared/project/project.ts";
import { ConfigurationError, codeOf, HublakeError, messageOf } from "../shared/runtime/errors.ts";
import { describeError, redact } from "../shared/runtime/redaction.ts";
import { type Runtime, systemRuntime } from "../shared/runtime/runtime.ts";
import { type Output, TerminalLogger } from "./output/terminal-logger.ts";
import { escapeControls, printable } from "./output/text.ts";

export const EXIT = { done: 0, failed: 1, wrongUsage: 2 } as const;

/** The process, as far as a command may see it. Tests pass their own. */
export interface Host extends TelemetryOptions {
  readonly stdout: Output;
  readonly stderr: Output;
  readonly cwd: string;
  /** Turns the next Ctrl-C into a signal, for a command that can end tidily. */
  readonly stopSignal?: () => AbortSignal;
}

/** The flags that every command takes. */
export interface CommonFlags {
  readonly config?: string;
  readonly env?: string;
  readonly context?: string;
  readonly conf?: Readonly<Record<string, string>>;
  readonly json?: boolean;
  readonly verbose?: boolean;
  readonly quiet?: boolean;
  /** Only of the commands that write. */
  readonly dryRun?: boolean;
}

/** What a command's action is given: the project, the log, and the two ways to answer. */
export class Cli {
  readonly host: Host;
  readonly log: TerminalLogger;
  readonly runtime: Runtime;
  #withTelemetry: Runtime | undefined;
  #flags: CommonFlags = {};
  #status: number = EXIT.done;

  constructor(host: Host) {
    this.host = host;
    this.log = new TerminalLogger(host.stderr, Date.now, host.variables);
    this.runtime = systemRuntime(this.log);
  }

  get flags(): CommonFlags {
    return this.#flags;
  }

  get status(): number {
    return this.#status;
  }

  get projectOptions(): ProjectOptions {
    const { config, env, context, conf } = this.#flags;
    const { variables, cwd, credential, ambient } = this.host;
    return { config, env, context, sparkConf: conf, variables, cwd, credential, ambient, runtime: this.runtime };
  }

  applyFlags(flags: CommonFlags): void {
    this.#flags = flags;
    this.log.level = flags.verbose ? "debug" : flags.quiet ? "warn" : "info";
  }

  /** The configured project, or an empty one where there is no config. */
  async project(needs: Pick<ProjectOptions, "needsConfig" | "checkSql"> = {}): Promise<Project> {
    const { openProject } = await import("../shared/project/open.ts");
    // A dry run does no work, so its steps and its failures must not be counted among those that do.
    if (!this.#flags.dryRun) {
      const { withTelemetry } = await import("../shared/connections/application-insights.ts");
      this.#withTelemetry ??= await withTelemetry(this.runtime, this.host, { run: `cli-${this.runtime.ids.uuid()}` });
    }
    return openProject({ ...this.projectOptions, ...needs, runtime: this.#withTelemetry ?? this.runtime });
  }

  /** As `project`, for a command that is sure to run SQL. */
  async projectForSql(needs: Pick<ProjectOptions, "needsConfig"> = {}): Promise<Project> {
    (await import("../shared/sql/session.ts")).expectSession();
    return this.project(needs);
  }

  /** Sends any telemetry that is waiting, and takes the progress bar away. */
  async flush(): Promise<void> {
    this.log.clearProgress();
    await this.#withTelemetry?.telemetry?.flush();
  }

  /** Prints a command's result: as JSON under `--json`, otherwise as the given lines. */
  report(result: unknown, lines: readonly string[]): void {
    this.log.clearProgress();
    const shown = this.#flags.json
      ? [escapeControls(JSON.stringify(result, asJson) ?? "null")]
      : lines.map(redact).map(printable);
    this.host.stdout.write(shown.map((line) => `${line}\n`).join(""));
  }

  /** Logs a failure and sets the exit status, yet lets a command that failed in part go on to print its result. */
  fail(problem?: unknown, subject?: string): void {
    if (problem !== undefined) this.log.error(`${subject ? `${subject}: ` : ""}${this.describe(problem)}`);
    this.#status = Math.max(this.#status, problem instanceof ConfigurationError ? EXIT.wrongUsage : EXIT.failed);
  }

  /** An expected failure is its message alone. */
  describe(problem: unknown): string {
    if (typeof problem === "string" || problem instanceof HublakeError) return messageOf(problem);
    const text = describeError(problem, { stack: this.#flags.verbose });
    return `${text}\nHublake did not expect this. Please report it, with the output of --verbose.`;
  }
}

function asJson(_key: string, value: unknown): unknown {
  if (typeof value === "string") return redact(value);
  if (value instanceof Error) return { code: codeOf(value) ?? "UNEXPECTED", message: value.message };
  return typeof value === "bigint" ? value.toString() : value;
}
