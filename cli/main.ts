#!/usr/bin/env node
import module from "node:module";
import { STOP_SIGNALS, statusAfter } from "../shared/runtime/stop-signals.ts";

// Where Node has it (from 22.1), the cache spares each later start from compiling the same modules again.
module.enableCompileCache?.();

// `hublake read … | head` closes the pipe early, which is no failure.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code === "EPIPE") process.exit(process.exitCode ?? 0);
  process.stderr.write(`error: Cannot write the output: ${error.message}.\n`);
  process.exit(1);
});
process.stderr.on("error", () => {});

// Any work is safe to kill. Exiting, rather than dying of the signal, lets scratch folders be removed.
let stopTidily: AbortController | undefined;
for (const name of STOP_SIGNALS) {
  process.on(name, () => {
    if (stopTidily === undefined || stopTidily.signal.aborted) {
      // Leaves the line of a progress bar, and of the ^C that the terminal has shown.
      if (process.stderr.isTTY) process.stderr.write("\n");
      process.exit(statusAfter(name));
    }
    stopTidily.abort();
  });
}

function stopSignal(): AbortSignal {
  stopTidily = new AbortController();
  return stopTidily.signal;
}

const { runCli } = await import("./program.ts");
const { stdout, stderr, env } = process;
process.exitCode = await runCli(process.argv.slice(2), {
  stdout,
  stderr,
  variables: env,
  cwd: process.cwd(),
  ambient: true,
  stopSignal,
});
