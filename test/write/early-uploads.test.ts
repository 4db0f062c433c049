import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { EarlyUploads } from "../../shared/delta/write/early-uploads.ts";
import { localLocation } from "../../shared/storage/local-store.ts";
import { tempFolder } from "../support/folders.ts";
import { dataObjects, filesOf, inSession } from "./tables.ts";

/** A COPY that has begun its third file, and goes on until the first two are stored. */
function copying(end) {
  const [scratch, table] = [tempFolder(), tempFolder()];
  const paths = [0, 1, 2].map((number) => join(scratch, `data_${number}.parquet`));
  for (const path of paths) writeFileSync(path, "rows");
  let places = 0;
  const early = new EarlyUploads(() => ({ location: localLocation(join(table, `part-${places++}`)) }));
  const stored = vi.waitFor(() => expect(readdirSync(table)).toEqual(["part-0", "part-1"]), { timeout: 20_000 });
  return { early, paths, table, copy: early.during(scratch, stored.then(end)) };
}

test("an early upload counts only if it has all of the file's bytes", async () => {
  const { early, paths, table, copy } = copying(() => "done");
  expect(await copy).toBe("done");
  const claims = [4, 5, 4].map((bytes, place) => early.claim({ path: paths[place], bytes })?.isStored);
  expect(claims).toEqual([true, false, undefined]);
  await early.discard();
  expect(readFileSync(join(table, "part-0"), "utf8")).toBe("rows");
});

test("a COPY that fails leaves no upload behind", async () => {
  const { table, copy } = copying(() => Promise.reject(new Error("a bad row")));
  await expect(copy).rejects.toThrow("a bad row");
  expect(readdirSync(table)).toEqual([]);
});

test(
  "a write of many files that starts again, for a late -0.0, stores each row once and nothing else",
  inSession(async ({ create, write, rows }) => {
    const table = await create("h STRING, x DOUBLE", { properties: { "delta.targetFileSize": "4mb" } });
    await write(table, "SELECT md5(i::VARCHAR) AS h, if(i = 799999, -0.0::DOUBLE, 1) AS x FROM range(800000) t(i)");
    const files = await filesOf(table);
    expect(files.length).toBeGreaterThan(3);
    expect(await dataObjects(table)).toEqual(files.map(({ path }) => path).sort());
    expect(await rows(table, "count(*), sum(x)")).toEqual(["800000|799999.0"]);
  }),
);
