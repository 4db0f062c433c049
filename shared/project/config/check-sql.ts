import type { SilverSpec } from "../../medallion/silver/spec.ts";
import { checkIndexSql } from "./indexes.ts";
import type { ProjectConfig } from "./model.ts";
import type { Problems } from "./problems.ts";

/** Has DuckDB's parser judge each step and condition, and each codec its options. A config with none loads neither. */
export async function checkSql(config: ProjectConfig, problems: Problems): Promise<void> {
  const { tables, indexes, pipelines } = config;
  for (const table of tables.values()) {
    if (table.kind !== "external" || (table.format ?? table.options) === undefined) continue;
    const { checkReadOptions } = await import("../../datasets/read-options.ts");
    const { name, path, format, options } = table;
    await problems.attemptAsync(["tables", name, "format"], () => checkReadOptions(path, { format }));
    if (problems.covers(["tables", name, "format"])) continue;
    await problems.attemptAsync(["tables", name, "options"], () => checkReadOptions(path, { format, options }));
  }
  const withSql = [...tables.values()].filter((table) => table.kind !== "external").filter(({ spec }) => hasSql(spec));
  const toBind = [...indexes.values()].filter(
    ({ schema, columns }) => schema !== undefined || columns.some(({ expression }) => expression !== undefined),
  );
  if (withSql.length + toBind.length + pipelines.size === 0) return;
  const [{ withSession }, { checkSpecSql }] = await Promise.all([
    import("../../sql/session.ts"),
    import("../../medallion/silver/check-sql.ts"),
  ]);
  await withSession(async (session) => {
    for (const { name, kind, spec } of withSql) {
      const found = await checkSpecSql(session, spec, kind);
      problems.addAll(
        found.map(({ key, problem, fix }) => ({ path: ["tables", name, key], message: `${problem} ${fix}`.trim() })),
      );
    }
    for (const index of toBind) await checkIndexSql(session, index, problems);
    for (const pipeline of pipelines.values()) {
      await (await import("./check-pipeline.ts")).checkPipeline(session, config, pipeline, problems);
    }
  });
}

function hasSql({ steps = [], deleteWhen, expect = {} }: SilverSpec): boolean {
  return steps.some((step) => typeof step === "string") || deleteWhen !== undefined || Object.keys(expect).length > 0;
}
