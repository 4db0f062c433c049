import { rm } from "node:fs/promises";
import { assertListDepth } from "../../sql/list-depth.ts";
import { identifier, readParquet } from "../../sql/quote.ts";
import type { Session } from "../../sql/session.ts";
import { SqlError } from "../../sql/sql-error.ts";
import type { CodecContext, FileReader, FileScan, LocalFile } from "../codec.ts";
import { mergeColumns, type NamedColumns } from "../merge-columns.ts";
import { flag } from "../options.ts";
import { damaged, type LaidOutFile, layOut } from "./layouts.ts";
import { setsOfOneSchema } from "./same-schema.ts";
import { trueValue } from "./values.ts";

const OPTIONS = { binaryAsString: flag(), cutNanoseconds: flag() };

/** Failures that say nothing about any file. */
const OTHER_CAUSES = new Set(["Parser", "Binder", "Catalog", "Conversion", "Out of Range", "Out of Memory", "FATAL"]);

export const reader: FileReader<typeof OPTIONS> = {
  options: OPTIONS,

  async infer({ session, options }, groups) {
    const found: NamedColumns[] = [];
    for await (const group of groups) {
      // One file speaks for all whose footers spell the same schema.
      const firsts = new Set(setsOfOneSchema(group.map(({ path }) => path)).map(([first]) => first));
      const given = group.filter(({ path }) => firsts.has(path));
      const files = await layOut(session, given, options.binaryAsString);
      for (const file of files.filter(({ layout }, place) => layout !== files[place - 1]?.layout)) {
        const typed = await session.columns(select(session, [file]));
        const columns = typed.map(({ name, type }) => ({ name, sqlType: type.alias ?? String(type) }));
        found.push({ name: file.name, columns });
      }
      await removeCopies(files, given);
    }
    return mergeColumns(session, found);
  },

  async open(context, scan) {
    const { session, options } = context;
    const files = await layOut(session, scan.files, options.binaryAsString);
    warnOfCutInstants(context, files);
    const starts = [...files.keys()].filter((place) => files[place]?.layout !== files[place - 1]?.layout);
    const runs = starts.map((first, run) => select(session, files.slice(first, starts[run + 1]), { ...scan, first }));
    const failureOf = (from: string): Promise<unknown> =>
      session.run(`SELECT max(hash(*COLUMNS(*))) FROM ${from}`).catch((failure: unknown) => failure);
    const anyFails = async (): Promise<boolean> => {
      for (const run of runs) if (await failureOf(run)) return true;
      return false;
    };
    return {
      relations: runs,
      localPaths: files.map(({ path }) => path),
      // DuckDB seldom says which file it choked on.
      async explain(error) {
        if (!(error instanceof SqlError) || OTHER_CAUSES.has(error.kind)) return error;
        if (!(await anyFails())) return error;
        for (const [first, file] of files.entries()) {
          const cause = await failureOf(select(session, [file], { ...scan, first }));
          if (cause instanceof SqlError) return damaged(file, cause);
        }
        return error;
      },
      release: () => removeCopies(files, scan.files),
    };
  },
};

/** One read has one `options`, and warns once. */
const warned = new WeakSet<object>();

function warnOfCutInstants({ options, log }: CodecContext<typeof OPTIONS>, files: readonly LaidOutFile[]): void {
  const file = files.find(({ layout }) => layout.fineInstants.length > 0);
  if (file === undefined || options.cutNanoseconds || warned.has(options)) return;
  warned.add(options);
  log.warn(
    `${file.name} counts ${file.layout.fineInstants.join(", ")} in nanoseconds with a zone, and any digits beyond ` +
      "microseconds are cut. Set the option cutNanoseconds to accept that.",
  );
}

/** A relation over files of one layout, the first of which has the place `first` in the scan. */
function select(session: Session, files: readonly LaidOutFile[], scan?: FileScan & { readonly first: number }): string {
  const { layout, slice } = files[0] as LaidOutFile;
  const needed = scan && new Set(scan.needed.map((name) => name.toLowerCase()));
  const list = layout.columns.flatMap(({ name, type }, place) => {
    if (needed?.has(name.toLowerCase()) === false) return [];
    if (scan) assertListDepth({ name, type });
    return [`${trueValue(session.duckdb, `c${place}`, type, layout)} AS ${identifier(name)}`];
  });
  if (scan?.fileColumn) list.push(`${scan.first} + file_index::INTEGER AS ${identifier(scan.fileColumn)}`);
  const paths = files.map(({ path }) => path);
  // Positional names keep a column called file_index from hiding DuckDB's own.
  const stored = `${readParquet(paths, layout.settings)} AS stored(${layout.columns.map((_, place) => `c${place}`)})`;
  const where = slice ? `WHERE file_row_number >= ${slice.firstRow} AND file_row_number < ${slice.endRow}` : "";
  return `(SELECT ${list.join(", ") || "true AS _hublake_row"} FROM ${stored} ${where})`;
}

async function removeCopies(files: readonly LocalFile[], originals: readonly LocalFile[]): Promise<void> {
  const copies = files.filter(({ path }, place) => path !== originals[place]?.path);
  await Promise.all(copies.map(({ path }) => rm(path, { force: true })));
}
