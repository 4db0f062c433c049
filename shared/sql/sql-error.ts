import { ConfigurationError, DataValidationError, HublakeError, messageOf } from "../runtime/errors.ts";
import { fromData } from "../runtime/withholding.ts";

/** The kinds of DuckDB error that a statement earns whatever rows it meets. */
const STATEMENT_FAULTS = new Set(["Parser", "Syntax", "Binder", "Catalog", "Permission", "Not implemented"]);
/** The kinds that speak of the machine. Any other may quote a value. */
const MACHINE_FAULTS = new Set(["IO", "Out of Memory", "INTERRUPT", "Connection"]);
const VALUE_FAULTS = new Set(["Conversion", "Out of Range", "Invalid Input", "Divide by Zero", "Constraint"]);

/** A statement failed inside DuckDB. */
export class SqlError extends HublakeError {
  override readonly code: string = "SQL";
  /** DuckDB's name for the kind of failure, such as `Binder`, `Conversion` or `IO`. */
  readonly kind: string;
  /** DuckDB's message, without the kind and without the statement, which is seldom the one that the user wrote. */
  readonly problem: string;

  constructor(cause: unknown) {
    const message = messageOf(cause).replace(/^Failed to [a-z ]+: /, "");
    const [, kind = "Unknown", rest = message] = /^([A-Za-z ]+) Error: (.*)$/s.exec(message) ?? [];
    const problem = rest.replace(/\n+(LINE \d+:|Possible solutions:|Stack Trace:).*$/s, "").trim();
    const fix =
      kind === "Out of Memory" ? "Work on fewer rows or columns at once, or give it more memory or disk." : undefined;
    const shown = STATEMENT_FAULTS.has(kind) || MACHINE_FAULTS.has(kind) ? problem : fromData(problem);
    super(`${kind} error: ${shown}`, { ...(shown === problem && { cause }), fix });
    this.kind = kind;
    this.problem = problem;
  }
}

/** An error that escapes DuckDB's C API, as one for lack of memory does, has JSON for its message. */
export function fromNativeCall(error: unknown): unknown {
  if (!messageOf(error).startsWith('{"exception_type":')) return error;
  const { exception_type: kind, exception_message: problem } = JSON.parse(messageOf(error));
  return new SqlError(new Error(`${kind} Error: ${problem}`));
}

/**
 * Lays a failure at the door of a user's SQL, which `what` names ("Step 2 of orders"). Failures that the SQL
 * cannot have caused pass through.
 */
export function blameUserSql(error: unknown, what: string): unknown {
  if (!(error instanceof SqlError)) return error;
  const details = { cause: error };
  if (STATEMENT_FAULTS.has(error.kind))
    return new ConfigurationError(`${what} is not valid: ${error.problem}`, details);
  if (!VALUE_FAULTS.has(error.kind)) return error;
  return new DataValidationError(`${what} failed: ${fromData(error.problem, () => error.message)}`, details);
}
