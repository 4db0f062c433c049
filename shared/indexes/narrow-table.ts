/** Lets a table's scans and merges use its index. */
import type { AddFile } from "../delta/actions.ts";
import type { Wanted } from "../delta/scan/narrow.ts";
import type { Snapshot } from "../delta/snapshot.ts";
import { HublakeError } from "../runtime/errors.ts";
import { identifier } from "../sql/quote.ts";
import type { Session } from "../sql/session.ts";
import { printExpressions, type Syntax } from "../sql/syntax.ts";
import type { IndexColumn } from "./columns.ts";
import type { FileIndex } from "./file-index.ts";
import { familyOf } from "./keys.ts";
import { LookUp } from "./look-up.ts";
import type { SourceFile } from "./source.ts";
import { findNamed, type IndexSpec } from "./spec.ts";
import { readIndexState } from "./state.ts";
import { TableFiles } from "./table-files.ts";

/** A wanted row meets all of some tests, or any of them, or has one of some values in a column. */
type Test =
  | { readonly needs: "all" | "any"; readonly tests: readonly Test[] }
  | { readonly column: string; readonly constants: readonly Syntax[] }
  | { readonly column: string; readonly relation: string };

/** An index that cannot be used makes the work slower, and never stops it. */
export async function narrowByIndex(
  session: Session,
  index: FileIndex,
  table: Snapshot,
  adds: readonly AddFile[],
  wanted: Wanted,
): Promise<readonly AddFile[]> {
  const { spec, runtime } = index;
  const test = "where" in wanted ? testOf(spec, wanted.where.syntax) : keysTest(spec, wanted.keys);
  if (test === undefined) return adds;
  try {
    const snapshot = await (await index.tableToRead()).latest();
    const state = await readIndexState(snapshot);
    if (state.reading?.format !== "delta") return adds;
    const source = new TableFiles(table);
    const files = adds.map((add) => source.describe(add));
    const lookUp = await LookUp.open(session, { spec, snapshot, state, source }, { among: files });
    const kept = new Set(await passing(session, lookUp, test, files));
    runtime.log.debug(`The index ${spec.name} leaves ${kept.size} of ${files.length} files.`);
    return adds.filter((_, place) => kept.has(files[place] as SourceFile));
  } catch (error) {
    if (!(error instanceof HublakeError)) throw error;
    runtime.log.warn(`Doing without the index ${spec.name}: ${error.message}`);
    return adds;
  }
}

/** The name of a table's column that is indexed as it is. */
function plainColumn({ columns }: IndexSpec, name: string | undefined): string | undefined {
  const column = name === undefined ? undefined : findNamed(columns, name);
  return column?.expression === undefined && column?.explode === undefined ? column?.name : undefined;
}

function keysTest(
  spec: IndexSpec,
  { relation, columns }: Extract<Wanted, { keys: unknown }>["keys"],
): Test | undefined {
  const tests = columns.filter((column) => plainColumn(spec, column)).map((column) => ({ column, relation }));
  return tests.length > 0 ? { needs: "all", tests } : undefined;
}

/** What the index can tell of a condition; undefined for nothing. */
function testOf(spec: IndexSpec, node: Syntax): Test | undefined {
  if (node.class === "CONJUNCTION") {
    const parts = (node.children ?? []).map((child) => testOf(spec, child));
    const tests = parts.filter((part) => part !== undefined);
    if (node.type === "CONJUNCTION_AND") return tests.length > 0 ? { needs: "all", tests } : undefined;
    return tests.length === parts.length ? { needs: "any", tests } : undefined;
  }
  const equal = node.type === "COMPARE_EQUAL" && node.left && node.right ? [node.left, node.right] : [];
  const [subject, ...constants] =
    node.type === "COMPARE_IN" ? (node.children ?? []) : equal[0] && isConstant(equal[0]) ? equal.reverse() : equal;
  const isColumn = subject?.class === "COLUMN_REF" && subject.column_names?.length === 1;
  const column = isColumn ? plainColumn(spec, subject.column_names?.[0]) : undefined;
  return column && constants.every(isConstant) ? { column, constants } : undefined;
}

function isConstant(node: Syntax): boolean {
  return node.class === "CONSTANT" || (node.class === "CAST" && node.child !== undefined && isConstant(node.child));
}

async function passing(session: Session, lookUp: LookUp, test: Test, files: readonly SourceFile[]) {
  if ("column" in test) {
    const column = await lookUp.column(test.column);
    const values =
      "relation" in test
        ? `(SELECT TRY_CAST(${identifier(test.column)} AS ${column.sqlType}) FROM ${test.relation})`
        : await constantValues(session, column, test.constants);
    return values === undefined ? files : (await lookUp.find(column, values, files)).files;
  }
  let [left, passed]: [readonly SourceFile[], SourceFile[]] = [files, []];
  for (const part of test.tests) {
    const found: ReadonlySet<SourceFile> = new Set(await passing(session, lookUp, part, left));
    if (test.needs === "any") passed = [...passed, ...found];
    left = left.filter((file) => found.has(file) === (test.needs === "all"));
  }
  return test.needs === "all" ? left : passed;
}

/** Undefined where DuckDB would convert the column to compare it, since many values may then equal one constant. */
async function constantValues(session: Session, { sqlType }: IndexColumn, constants: readonly Syntax[]) {
  const printed = await printExpressions(session, constants);
  const family = familyOf(sqlType);
  const cast = (sql: string): string => `TRY_CAST(${sql} AS ${sqlType})`;
  const checks = printed.map(
    (sql) => `{type: typeof(${sql}), isMissing: ${sql} IS NULL, fits: ${cast(sql)} IS NOT NULL}`,
  );
  const found = await session.rows<{ type: string; isMissing: boolean; fits: boolean }>(
    `SELECT unnest([${checks.join(", ")}], max_depth := 2)`,
  );
  const isSafe = found.every(({ type, isMissing, fits }) => {
    const theirs = familyOf(type);
    const keepsColumn = theirs === family || (theirs !== "float" && family !== "text");
    return isMissing ? type === '"NULL"' : fits && keepsColumn;
  });
  return isSafe ? `(SELECT unnest([${printed.map(cast).join(", ")}]))` : undefined;
}
