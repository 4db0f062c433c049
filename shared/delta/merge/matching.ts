import { identifier } from "../../sql/quote.ts";
import type { Session } from "../../sql/session.ts";
import { FILE_INDEX, ROW_POSITION } from "../scan/scan-files.ts";
import { type Field, findField } from "../schema.ts";
import { inlineVector } from "../vectors/deletion-vector.ts";
import { completeRows } from "../write/conform.ts";
import type { WriteTarget } from "../write/data-files.ts";
import type { RowRemoval } from "../write/remove-rows.ts";
import { type TrackedColumn, trackedColumns } from "../write/row-tracking.ts";
import { generatedValue } from "../write/rules.ts";
import { gather, type KeyedSource, sameKeys } from "./candidates.ts";

export interface MergeConditions {
  /** Trusted SQL over `source` and `target`. A matched row is updated or deleted only where it is true. */
  readonly updateWhen?: string;
  /** The columns of `target` that it reads, besides the keys. */
  readonly targetColumns?: readonly string[];
  /** Trusted SQL over `source`. Such a row deletes its match, is never inserted, and need not meet the table's rules. */
  readonly deleteWhen?: string;
}

/** What becomes of a matched row of the target. */
const [KEEP, UPDATE, DELETE] = [0, 1, 2];

/** Each target row whose keys a source has: its place, its fate, and what an update must carry over from it. */
export class Matching {
  readonly #session: Session;
  readonly #target: WriteTarget;
  readonly #source: KeyedSource;
  readonly #conditions: MergeConditions;
  /** The columns that the source lacks. A generated one is computed afresh instead. */
  readonly #kept: readonly Field[];
  /** An updated row keeps its id, but not the version that last changed it. */
  readonly #rowId: readonly TrackedColumn[];
  /** A temporary table. There is none where no file can match. */
  #matches: string | undefined;

  private constructor(session: Session, target: WriteTarget, source: KeyedSource, conditions: MergeConditions) {
    const { schema } = target.metadata;
    this.#session = session;
    this.#target = target;
    this.#source = source;
    this.#conditions = conditions;
    this.#kept = schema.fields.filter((field) => !source.rows.fields.includes(field) && !generatedValue(schema, field));
    this.#rowId = trackedColumns(target.metadata).slice(0, 1);
  }

  static async of(session: Session, target: WriteTarget, source: KeyedSource, conditions: MergeConditions) {
    const matching = new Matching(session, target, source, conditions);
    if (source.candidates.length > 0) matching.#matches = await matching.#scan();
    return matching;
  }

  /** The columns outside the schema that `updatedRows` has. */
  get hiddenColumns(): string[] {
    return this.#rowId.map(({ field }) => field.name);
  }

  async removals(): Promise<RowRemoval[]> {
    if (this.#matches === undefined) return [];
    const positions = (fate: number) => `coalesce(list(__position::DOUBLE) FILTER (__fate = ${fate}), [])`;
    const found = await this.#session.rows<{ index: number; updated: number[]; deleted: number[] }>(`
      SELECT __file::INTEGER AS index, ${positions(UPDATE)} AS updated, ${positions(DELETE)} AS deleted
      FROM ${this.#matches} WHERE __fate <> ${KEEP} GROUP BY __file ORDER BY __file`);
    const vector = (list: readonly number[]) => inlineVector(Float64Array.from(list).sort());
    return found.flatMap(({ index, updated, deleted }) => {
      const file = this.#source.candidates[index];
      return file === undefined ? [] : [{ file, updated: vector(updated), deleted: vector(deleted) }];
    });
  }

  insertedRows(): string {
    const { fields, relation: all } = this.#source.rows;
    const relation = `(
      SELECT ${columnsOf("source", fields).join(", ")} FROM ${all} AS source ${this.#join("ANTI JOIN")}
      WHERE (${this.#conditions.deleteWhen ?? "false"}) IS NOT TRUE)`;
    return completeRows(this.#target.metadata, { relation, fields, carried: [] });
  }

  updatedRows(): string {
    const { fields, relation: all } = this.#source.rows;
    const carriedOver = [...this.#kept, ...this.#rowId.map(({ field }) => field)];
    const relation = `(
      SELECT ${[...columnsOf("source", fields), ...columnsOf("matched", carriedOver)].join(", ")}
      FROM ${all} AS source ${this.#join("JOIN")} WHERE matched.__fate = ${UPDATE})`;
    const rows = { relation, fields: [...fields, ...this.#kept], carried: this.hiddenColumns };
    return completeRows(this.#target.metadata, rows);
  }

  async release(): Promise<void> {
    if (this.#matches !== undefined) await this.#session.run(`DROP TABLE ${this.#matches}`);
  }

  #join(kind: string): string {
    return this.#matches === undefined
      ? ""
      : `${kind} ${this.#matches} AS matched ON ${sameKeys(this.#source, "matched")}`;
  }

  #scan(): Promise<string> {
    const source = this.#source;
    const { updateWhen = "true", deleteWhen = "false", targetColumns = [] } = this.#conditions;
    const held = [...source.keys, ...this.#kept];
    const compared = targetColumns.map((name) => findField(this.#target.metadata.schema, name)?.name ?? name);
    const scan = {
      columns: [...new Set([...held.map(({ name }) => name), ...compared])],
      hiddenColumns: this.#rowId.map(({ field }) => field),
      withPosition: true,
    };
    return gather(this.#session, this.#target, source.candidates, scan, (rows, group, first) => {
      const columns = [
        `${FILE_INDEX} + ${first} AS __file`,
        `${ROW_POSITION} AS __position`,
        `CASE WHEN (${updateWhen}) IS NOT TRUE THEN ${KEEP} WHEN (${deleteWhen}) THEN ${DELETE} ELSE ${UPDATE} END AS __fate`,
        ...columnsOf("target", held),
        ...this.#rowId.map(({ field, valueIn }) => `${valueIn(group)} AS ${identifier(field.name)}`),
      ];
      return `SELECT ${columns.join(", ")} FROM ${rows} AS target
        JOIN ${source.rows.relation} AS source ON ${sameKeys(source, "target")}`;
    });
  }
}

function columnsOf(alias: string, fields: readonly Field[]): string[] {
  return fields.map(({ name }) => `${alias}.${identifier(name)}`);
}
