import { ConfigurationError } from "../runtime/errors.ts";
import { conditionWithValues } from "../sql/condition-values.ts";
import { type ParamValue, paramValue } from "../sql/parameters.ts";
import { type Session, withSession } from "../sql/session.ts";
import { foldName } from "../sql/syntax.ts";
import { inspectNode, type NodeFacts } from "./inspect.ts";
import { type NodeSpec, type PipelineSpec, paramNamedBy } from "./spec.ts";

export type PipelineParams = Readonly<Record<string, ParamValue>>;

/** A node whose conditions and dates have their parameters' values. Its queries are bound as they run. */
export interface ReadyNode extends NodeSpec, Omit<NodeFacts, "params"> {
  /** Only those that it uses. */
  readonly params: PipelineParams;
}

export interface ReadyPipeline extends PipelineSpec {
  readonly nodes: readonly ReadyNode[];
}

/** Checks a pipeline's SQL and settles its parameters, before anything is read. */
export function preparePipeline(
  pipeline: PipelineSpec,
  given: PipelineParams,
  tables: readonly string[],
): Promise<ReadyPipeline> {
  const values = withDefaults(pipeline, given);
  return withSession(async (session) => {
    const nodes: ReadyNode[] = [];
    for (const node of pipeline.nodes) {
      const facts = await inspectNode(session, pipeline, node, tables);
      const what = `The node ${node.name}`;
      const params = Object.fromEntries(facts.params.map((name) => [name, paramValue(values, name, what)]));
      nodes.push({ ...(await withValues(session, node, params)), ...facts, params });
    }
    return { ...pipeline, nodes };
  });
}

/** The names, in lower case, of the parameters that a pipeline declares or uses. */
export function paramsOf(pipeline: PipelineSpec, tables: readonly string[]): Promise<string[]> {
  return withSession(async (session) => {
    const names = Object.keys(pipeline.params).map(foldName);
    for (const node of pipeline.nodes) names.push(...(await inspectNode(session, pipeline, node, tables)).params);
    return names;
  });
}

function withDefaults({ params: defaults }: PipelineSpec, given: PipelineParams): PipelineParams {
  const values = new Map<string, ParamValue>();
  for (const [name, value] of Object.entries(defaults)) if (value !== null) values.set(foldName(name), value);
  for (const [name, value] of Object.entries(given)) {
    if (value !== undefined) values.set(foldName(name), likeDefault(name, value, values.get(foldName(name))));
  }
  return Object.fromEntries(values);
}

/** A command line has only text, so a default also says what type a parameter has. */
function likeDefault(name: string, value: ParamValue, fallback: ParamValue | undefined): ParamValue {
  if (typeof value !== "string" || (typeof fallback !== "number" && typeof fallback !== "boolean")) return value;
  if (typeof fallback === "boolean") {
    if (/^(true|false)$/i.test(value)) return value.toLowerCase() === "true";
  } else if (/^-?\d+$/.test(value)) return Number.isSafeInteger(Number(value)) ? Number(value) : BigInt(value);
  else if (/^-?\d*\.\d+$/.test(value)) return Number(value);
  const expected = typeof fallback === "boolean" ? "true or false" : "a number";
  throw new ConfigurationError(`The parameter ${name} must be ${expected}, as its default is.`);
}

async function withValues(session: Session, node: NodeSpec, params: PipelineParams): Promise<NodeSpec> {
  const what = `The node ${node.name}`;
  const condition = async (sql: string | undefined) => sql && conditionWithValues(session, sql, params, what);
  const time = (value: string | undefined): string | undefined => {
    const name = paramNamedBy(value);
    const given = name === undefined ? value : paramValue(params, name, what);
    return given instanceof Date ? given.toISOString().replace("T00:00:00.000Z", "") : (given?.toString() ?? value);
  };
  let { read, write } = node;
  read &&= { ...read, where: await condition(read.where) };
  if (read?.kind === "data") {
    read = { ...read, partitionFilter: await condition(read.partitionFilter), timestamp: time(read.timestamp) };
  }
  write &&= {
    ...write,
    replaceWhere: await condition(write.replaceWhere),
    startDate: time(write.startDate),
    endDate: time(write.endDate),
  };
  return { ...node, read, write };
}
