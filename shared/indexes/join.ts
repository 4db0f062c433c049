import { withRelation } from "../datasets/relation.ts";
import { ConfigurationError, DataValidationError, ReadOperationError } from "../runtime/errors.ts";
import { suggestion } from "../runtime/suggest.ts";
import { fromData } from "../runtime/withholding.ts";
import { identifier } from "../sql/quote.ts";
import { emptyRelation, type OpenPiece, type RowSource } from "../sql/row-source.ts";
import type { Session } from "../sql/session.ts";
import type { Opened } from "./file-index.ts";
import { gathered } from "./gather.ts";
import { filesToRead } from "./join-files.ts";
import { type JoinKey, joinKeys, newestRows, ownKeys, withElementKeys, withRowKeys } from "./join-keys.ts";
import { familyOf, isNumeric } from "./keys.ts";
import { LookUp } from "./look-up.ts";
import type { SourceFile } from "./source.ts";
import { findNamed, INDEX_SIDES, type IndexSide, JOIN_TYPES, type JoinType } from "./spec.ts";

export interface FilesRead {
  readonly filesRead: number;
  readonly filesTotal: number;
}

export interface JoinOptions {
  /** The key columns, which both sides must have. At least one must be indexed. */
  readonly on: readonly string[];
  /** The default is `inner`. */
  readonly how?: JoinType;
  /** The default is `right`. */
  readonly indexSide?: IndexSide;
  /** Is told how many of the index's files the join reads. */
  readonly onFiles?: (files: FilesRead) => void;
}

/** For each join, the sides on which a row that matches nothing plays no part in the result. */
const JOINS: Readonly<Record<JoinType, { readonly sql: string; readonly prunes: readonly IndexSide[] }>> = {
  inner: { sql: "JOIN", prunes: ["left", "right"] },
  left: { sql: "LEFT JOIN", prunes: ["right"] },
  right: { sql: "RIGHT JOIN", prunes: ["left"] },
  full: { sql: "FULL JOIN", prunes: [] },
  left_semi: { sql: "SEMI JOIN", prunes: ["left", "right"] },
  left_anti: { sql: "ANTI JOIN", prunes: ["right"] },
};

const WRONG_TYPE = "Correct the value, or read that side with a schema that gives the index's type.";
const LOST_DIGITS = "A floating-point number this large has lost digits: give it as a bigint, a long or text.";

/** A column of the result. Keys come from no one side. */
interface Output {
  readonly name: string;
  readonly sql: string;
  readonly from?: { readonly side: "indexed" | "other"; readonly column: string };
}

/** Opens the other side of a join, given the keys in the index's types. */
export type OpenOther = (keys: RowSource["columns"]) => Promise<RowSource>;

/** The join of an index's source with other rows. It is opened in `session`, which must outlast it. */
export async function joinSource(session: Session, opened: Opened, openOther: OpenOther, options: JoinOptions) {
  const { on, how = "inner", indexSide = "right", onFiles } = options;
  assertChoice("join type", how, JOIN_TYPES);
  assertChoice("side", indexSide, INDEX_SIDES);
  if (!Array.isArray(on) || on.some((name) => typeof name !== "string")) {
    throw new ConfigurationError('`on` must be a list of columns, such as ["sku"].');
  }
  const lookUp = await LookUp.open(session, opened);
  const { reader } = lookUp;
  if (reader.columns.length === 0) {
    throw new ReadOperationError(`The index ${opened.spec.name} has no readable file to tell its columns.`, {
      fix: `Add one, and see what \`hublake run ${opened.spec.name}\` says.`,
    });
  }
  const ourKeys = await ownKeys(session, lookUp, on);
  const other = await openOther(ourKeys.map(({ name, own }) => ({ name, sqlType: own.sqlType })));
  const keys = await joinKeys(session, ourKeys, other);
  const latest = keys.filter(({ own }) => own.time);
  const prunes = JOINS[how].prunes.includes(indexSide);
  const [left, right] = indexSide === "left" ? (["indexed", "other"] as const) : (["other", "indexed"] as const);
  const outputs = outputsOf(keys, how, [left, right], { indexed: reader.columns, other: other.columns });
  const all = reader.columns.map(({ name }) => name);

  const joined = (shown: readonly Output[], sides: Readonly<Record<"indexed" | "other", string>>): string => `(
    SELECT ${shown.map(({ name, sql }) => `${sql} AS ${identifier(name)}`).join(", ") || "true AS _hublake_row"}
    FROM ${sides[left]} AS ${left} ${JOINS[how].sql} ${sides[right]} AS ${right}
    ON ${keys.map(({ alias }) => `indexed.${alias} = other.${alias}`).join(" AND ")})`;
  const otherKeys = keys.map(({ alias, other: key }) => `${key.value} AS ${alias}, ${key.shown} AS ${alias}_shown`);
  const withOtherKeys = (rows: string): string => `(SELECT *, ${otherKeys.join(", ")} FROM ${rows})`;

  async function open(wanted: readonly string[]): Promise<OpenPiece> {
    const shown = outputs.filter(({ name }) => wanted.includes(name));
    const used = (side: string) => shown.flatMap(({ from }) => (from?.side === side ? [from.column] : []));
    const theirs = session.uniqueName("other");
    await withRelation(session, other, { columns: [...used("other"), ...keys.map((key) => key.other.name)] }, (rows) =>
      session.run(`CREATE TEMP TABLE ${theirs} AS FROM ${withOtherKeys(rows)}`),
    );
    await assertKeyTypes(session, other.name, theirs, keys);

    const { files, excerpted } = prunes ? await filesToRead(session, lookUp, keys, theirs) : { files: lookUp.files };
    onFiles?.({ filesRead: files.length, filesTotal: lookUp.files.length });
    const reads = [...used("indexed"), ...keys.flatMap(({ own }) => own.reads)];
    const columns = latest.length > 0 ? all : all.filter((name) => reads.includes(name));
    // An old row that matches must still meet the newer ones that do not.
    const sieve = (latest.length > 0 ? latest : keys)
      .map(({ alias }) => `${alias} IN (SELECT ${alias} FROM ${theirs})`)
      .join(latest.length > 0 ? " OR " : " AND ");
    const read = async (chosen: readonly SourceFile[]) =>
      gathered(session, await reader.rowsOf(session, chosen), columns, (rows, isInPlace) => {
        const keyed = latest.length > 0 ? withRowKeys(rows, keys) : withElementKeys(withRowKeys(rows, keys), keys);
        return prunes && (latest.length > 0 || !isInPlace) ? `(FROM ${keyed} WHERE ${sieve})` : keyed;
      });
    const quicker = await excerpted?.();
    // Only the files themselves can tell the name and the line of a fault.
    const ours = await (quicker ? read(quicker).catch(() => read(files)) : read(files));
    const indexed = latest.length > 0 ? withElementKeys(newestRows(ours.relation, keys, all), keys) : ours.relation;
    return { ...ours, relation: joined(shown, { indexed, other: theirs }) };
  }

  const indexed = withElementKeys(withRowKeys(emptyRelation(reader), keys), keys);
  const types = await session.columns(joined(outputs, { indexed, other: withOtherKeys(emptyRelation(other)) }));
  return {
    name: `The join with ${opened.spec.name}`,
    columns: types.map(({ name, type }) => ({ name, sqlType: type.alias ?? String(type) })),
    async *pieces(_, { columns }) {
      yield { scratchBytes: 0, open: () => open(columns) };
    },
  } satisfies RowSource;
}

function assertChoice(what: string, given: string, choices: readonly string[]): void {
  if (choices.includes(given)) return;
  throw new ConfigurationError(`There is no ${what} "${given}".`, { fix: suggestion(String(given), choices) });
}

/** As in SQL's USING: the keys once, the left side's other columns, and then the right side's. */
function outputsOf(
  keys: readonly JoinKey[],
  how: JoinType,
  sides: readonly ["indexed" | "other", "indexed" | "other"],
  columns: Readonly<Record<"indexed" | "other", RowSource["columns"]>>,
): Output[] {
  const outputs: Output[] = keys.map(({ name, alias }) => {
    const [left, right] = sides.map((side) => (side === "other" ? `other.${alias}_shown` : `indexed.${alias}`));
    return { name, sql: String(how === "full" ? `coalesce(${left}, ${right})` : how === "right" ? right : left) };
  });
  for (const side of how === "left_semi" || how === "left_anti" ? [sides[0]] : sides) {
    for (const { name: column } of columns[side].filter(({ name }) => !findNamed(keys, name))) {
      let name = column;
      while (findNamed(outputs, name)) name += "_right";
      outputs.push({ name, sql: `${side}.${identifier(column)}`, from: { side, column } });
    }
  }
  return outputs;
}

async function assertKeyTypes(session: Session, source: string, rows: string, keys: readonly JoinKey[]): Promise<void> {
  for (const { name, own, other } of keys.filter((key) => key.other.isWrong !== "false")) {
    const [wrong] = await session.rows<{ text: string }>(
      `SELECT CAST(${identifier(other.name)} AS VARCHAR) AS text FROM ${rows} WHERE ${other.isWrong} LIMIT 1`,
    );
    if (wrong === undefined) continue;
    throw new DataValidationError(
      `${source} has the ${other.sqlType} ${fromData(JSON.stringify(wrong.text))} in ${name}, which is ${own.sqlType} in the index.`,
      { fix: familyOf(other.sqlType) === "float" && isNumeric(familyOf(own.sqlType)) ? LOST_DIGITS : WRONG_TYPE },
    );
  }
}
