import { STOP_SIGNALS, statusAfter } from "../runtime/stop-signals.ts";

// Node does not exit until its thread pool is idle, and each running statement holds one of those threads. Without
// this, `process.exit` (as after Ctrl-C) would wait for the statement to end.

export interface Runner {
  interrupt(): void;
  /** Its statements may wait for a JavaScript function, which can never answer once the process is exiting. */
  readonly callsJavaScript: boolean;
}

const running = new Set<{ readonly runner: Runner }>();

/** Awaits a call to DuckDB in a way that lets the process exit meanwhile. */
export async function exitable<T>(runner: Runner, call: Promise<T>): Promise<T> {
  const entry = { runner };
  // Added last, so that every other listener has run before this one may end the process.
  if (running.size === 0) process.on("exit", stopAll);
  running.add(entry);
  try {
    return await call;
  } finally {
    running.delete(entry);
    if (running.size === 0) process.off("exit", stopAll);
  }
}

function stopAll(status: number): void {
  for (const { runner } of running) runner.interrupt();
  // DuckDB heeds no interrupt while it plans, or is inside a function. Only a signal is sure to end those, and to a
  // shell, dying of SIGINT is the status 130 that was asked for.
  const asked = STOP_SIGNALS.find((name) => status === statusAfter(name));
  if (asked === undefined && ![...running].some(({ runner }) => runner.callsJavaScript)) return;
  const signal = asked ?? "SIGTERM";
  process.removeAllListeners(signal);
  process.kill(process.pid, signal);
}
