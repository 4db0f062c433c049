import type { HttpRequest } from "@azure/functions";
import { z } from "zod";
import type { ProjectConfig } from "../../shared/project/config/model.ts";
import { jobsNamed, tablesNamed } from "../../shared/project/graph.ts";
import { parseInstant, TIME_EXAMPLES } from "../../shared/project/instant.ts";
import { ConfigurationError } from "../../shared/runtime/errors.ts";
import { suggestion } from "../../shared/runtime/suggest.ts";
import type { RunInput } from "../orchestrators/update.ts";
import { Problem } from "./problem.ts";

export const MAX_BODY_BYTES = 16 * 1024;

const timeExpected = `Expected a date or time, ${TIME_EXAMPLES}.`;
export const time = z
  .string({ error: timeExpected })
  .transform((text) => parseInstant(text))
  .pipe(z.number({ error: timeExpected }))
  .transform((instant) => new Date(instant).toISOString());

const names = z
  .array(z.string(), { error: "Expected a list of names." })
  .min(1, "Name at least one, or leave it out to mean all.")
  .transform((listed) => [...new Set(listed)].sort())
  .optional();

const params = z
  .record(
    z.string(),
    z.union([z.string(), z.number(), z.boolean()], { error: "Expected text, a number or a boolean." }),
    {
      error: "Expected an object of names and values.",
    },
  )
  .refine(
    (given) => typeof given.Timestamp !== "string",
    'Durable Functions turns text named "Timestamp" into a date. Give this parameter another name.',
  )
  .optional();

export const BODIES = {
  refresh: z.strictObject({ names, params }),
  backfill: z.strictObject({ names, from: time, to: time.optional() }),
  maintain: z.strictObject({ names }),
};
export type Startable = keyof typeof BODIES;

export function startable(name: string): Startable {
  if (Object.hasOwn(BODIES, name)) return name as Startable;
  throw new Problem(404, `There is no such orchestrator. ${suggestion(name, Object.keys(BODIES))}`);
}

/** The request's body, checked and in one spelling, so that equal requests compare equal. */
export async function readRunInput(request: HttpRequest, run: Startable, config: ProjectConfig): Promise<RunInput> {
  const input: RunInput = checked(BODIES[run], await readJson(request), "body");
  if (input.from && input.to && Date.parse(input.to) <= Date.parse(input.from)) {
    throw new Problem(400, "to: Expected a time after `from`. The range includes its start and not its end.");
  }
  for (const name of input.names ?? []) assertApplies(run, name, config);
  return input;
}

export function checkedQuery<Shape extends z.ZodObject>(shape: Shape, request: HttpRequest): z.output<Shape> {
  // The host reads `code`: it is the caller's function key.
  const { code: _, ...query } = Object.fromEntries(request.query);
  return checked(shape, query, "query");
}

export function checked<Shape extends z.ZodObject>(shape: Shape, value: unknown, whole: string): z.output<Shape> {
  const result = shape.safeParse(value);
  if (result.success) return result.data;
  const problems = result.error.issues.flatMap((issue) =>
    issue.code === "unrecognized_keys"
      ? issue.keys.map((key) => `${key}: Unknown key. ${suggestion(key, Object.keys(shape.shape))}`)
      : `${issue.path.join(".") || whole}: ${issue.message}`,
  );
  throw new Problem(400, problems.slice(0, 10).join(" "));
}

async function readJson(request: HttpRequest): Promise<unknown> {
  const bytes = await request.arrayBuffer();
  if (bytes.byteLength > MAX_BODY_BYTES)
    throw new Problem(413, `A body may have at most ${MAX_BODY_BYTES} bytes. Send fewer names or shorter params.`);
  const text = new TextDecoder().decode(bytes).trim();
  try {
    return text === "" ? {} : JSON.parse(text);
  } catch {
    throw new Problem(400, 'The body is not JSON. Send an object, such as {"names": ["orders"]}.');
  }
}

function assertApplies(run: Startable, name: string, config: ProjectConfig): void {
  try {
    const takesAnyJob = run === "refresh" || (run === "maintain" && config.indexes.has(name));
    (takesAnyJob ? jobsNamed : tablesNamed)(config, name);
  } catch (error) {
    throw error instanceof ConfigurationError ? new Problem(422, error.message) : error;
  }
  const kind = config.tables.get(name)?.kind ?? "capture";
  if (run === "backfill" && kind !== "capture") {
    throw new Problem(422, `${name} does not come from a capture. Name a capture, or a table that does.`);
  }
  if (run === "maintain" && kind === "external") {
    throw new Problem(422, `${name} has no \`from\`, so its upkeep is left to whatever writes it.`);
  }
}
