import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { writeCaptureFile } from "../../examples/capture-writer.ts";
import { TEMPLATE_SETTINGS } from "../../infra/hooks/what-is-deployed.ts";
import { expectRows, hublake, run } from "../commands.ts";
import { cached, linkCopy, ordersCapture, scaled } from "../data.ts";
import { ORDER_SCHEMA, orders, range, seededIntegers } from "../orders.ts";
import type { Command, Contender, Workload } from "../workload.ts";

const root = join(import.meta.dirname, "../..");
const FILE_ROWS = 500_000;
/** A month on, which is after the last loaded file at any scale. */
const UPDATES_MINUTE = 30 * 24 * 60;
const IS_UPDATED = "_hublake_time >= '2026-04-01T00:00:00Z'";
const SILVER = { from: "bronze", schema: ORDER_SCHEMA, keys: ["order_id"] };

/** What test/host/run-app.ts prints. */
interface Timings {
  readonly seconds: number;
  readonly activities: Readonly<Record<string, number>>;
  readonly calls: Readonly<Record<string, number>>;
}

function harness(script: string, ...args: string[]): Command {
  return [process.execPath, "--disable-warning=ExperimentalWarning", join(root, "test/host", script), ...args];
}

function configure(folder: string, config: object): string {
  writeFileSync(join(folder, "hublake.yaml"), JSON.stringify(config));
  return join(folder, "hublake.yaml");
}

function updatedIds(rows: number): number[] {
  const below = seededIntegers(7);
  return Array.from({ length: 10_000 }, () => below(rows));
}

function writeUpdates(folder: string, rows: number): void {
  writeCaptureFile(folder, orders(updatedIds(rows), 99), { minute: UPDATES_MINUTE });
}

/**
 * The same job on one worker process and on two. What lies outside the `parallel` activity cannot be spread. A backfill's
 * batches also take turns to commit, which that share leaves out.
 */
function onWorkers(
  parallel: string,
  prepare: (folder: string) => string[],
  verify: (folder: string) => void,
): Contender[] {
  return [1, 2].map((workers) => ({
    name: workers === 1 ? "1 worker" : `${workers} workers`,
    command: (folder) => harness("run-app.ts", ...prepare(folder), String(workers)),
    check(folder, stdout) {
      verify(folder);
      const { seconds, activities, calls }: Timings = JSON.parse(stdout);
      const summary = `the run took ${seconds.toFixed(2)} s, with ${calls[parallel]} of ${parallel}`;
      if (workers > 1) return summary;
      const serial = 1 - (activities[parallel] ?? 0) / seconds;
      const gain = (parts: number): string => `${(1 / (serial + (1 - serial) / parts)).toFixed(1)}×`;
      const limits = `${gain(calls[parallel] ?? 1)} with these parts, and ${gain(100)} with 100`;
      return `${summary}; ${(serial * 100).toFixed(1)}% is serial, which caps the gain at ${limits}`;
    },
  }));
}

async function mergeContenders(scale: number): Promise<Contender[]> {
  const files = scaled(16, scale);
  const tables = { bronze: { path: "bronze" }, silver: { path: "silver", ...SILVER } };
  const loaded = await cached(`app-merge-of-${files}`, (folder) => {
    const config = configure(folder, { tables });
    const ingest = () => run(hublake("ingest", join(folder, "capture"), "bronze", "--config", config));
    for (const file of range(0, files)) {
      const ids = range(file * FILE_ROWS, (file + 1) * FILE_ROWS);
      const path = writeCaptureFile(join(folder, "capture"), orders(ids, file + 1), { minute: file * 10 });
      ingest();
      run(hublake("run", "--config", config));
      rmSync(path);
    }
    writeUpdates(join(folder, "capture"), files * FILE_ROWS);
    ingest();
  });
  const prepare = (folder: string): string[] => {
    linkCopy(loaded, folder);
    return ["refresh", "{}"];
  };
  return onWorkers("rewrite_group", prepare, (folder) => {
    expectRows(join(folder, "silver"), files * FILE_ROWS);
    expectRows(join(folder, "silver"), new Set(updatedIds(files * FILE_ROWS)).size, IS_UPDATED);
  });
}

async function backfillContenders(scale: number): Promise<Contender[]> {
  const files = scaled(8000, scale);
  const path = await ordersCapture({ files, eventsPerFile: 250, partitions: 8 });
  const prepare = (folder: string): string[] => {
    configure(folder, { captures: { hub: { path } }, tables: { bronze: { path: "bronze", from: "hub" } } });
    return ["backfill", '{"from": "2026-01-01"}'];
  };
  return onWorkers("take_batch", prepare, (folder) => expectRows(join(folder, "bronze"), files * 250));
}

let azurite: { origin: string; stop(): Promise<void> } | undefined;

/** The lake is on Azurite, since only remote files are staged on the instance's disk. */
async function instanceContenders(scale: number): Promise<Contender[]> {
  const support = await import(pathToFileURL(join(root, "test/support/azurite.ts")).href);
  const files = scaled(5, scale);
  const capture = await ordersCapture({ files, eventsPerFile: FILE_ROWS });
  const updates = await cached(`app-updates-of-${files}`, (folder) => writeUpdates(folder, files * FILE_ROWS));
  let lake: object;
  const refresh = (folder: string, path: string): Command => {
    const [bronze, first, second] = [{ from: "hub" }, SILVER, SILVER];
    const tables = Object.entries({ bronze, first, second }).map(([name, table]) => [
      name,
      { path: `lake:${name}`, ...table },
    ]);
    configure(folder, { connections: { lake }, captures: { hub: { path } }, tables: Object.fromEntries(tables) });
    return harness("run-app.ts", "refresh", "{}");
  };
  const expecting = (rows: number, where: string) => (folder: string) => {
    const query = `SELECT count(*) AS n FROM (FROM first UNION ALL FROM second) WHERE ${where}`;
    const [{ n }] = JSON.parse(
      run(hublake("sql", query, "--output", "json", "--config", join(folder, "hublake.yaml"))),
    );
    if (n !== 2 * rows) throw new Error(`The two silver tables have ${n} rows where ${where}, not ${2 * rows}.`);
    return undefined;
  };
  const load = async (folder: string): Promise<Command> => {
    await azurite?.stop();
    azurite = await support.startAzurite();
    lake = (await support.azureContainer({ keep: true, origin: azurite?.origin })).config;
    return refresh(folder, capture);
  };
  return [
    { name: "first load", command: load, check: expecting(files * FILE_ROWS, "true"), watchDisk: true },
    {
      name: "then 10,000 updates",
      command: (folder) => refresh(folder, updates),
      check: expecting(new Set(updatedIds(files * FILE_ROWS)).size, IS_UPDATED),
      watchDisk: true,
    },
  ];
}

export const workloads: Workload[] = [
  {
    name: "app-load",
    description: "starting Node, loading the Functions app with its shipped config, and registering its functions",
    baseline: "the Azure libraries alone",
    async contenders() {
      const settings = Object.entries(TEMPLATE_SETTINGS).map(([name, value]) => `${name}=${value}`);
      const libraries = 'require("@azure/functions"); require("durable-functions")';
      return [
        { name: "the app", command: () => ["env", `--chdir=${root}`, ...settings, ...harness("load-app.ts")] },
        {
          name: "the Azure libraries alone",
          command: () => ["env", `--chdir=${root}`, process.execPath, "-e", libraries],
        },
      ];
    },
  },
  {
    name: "app-instance",
    description:
      "one instance at host.json's concurrency: 2.5 million events to bronze and two silver tables, on Azurite",
    hasSize: true,
    contenders: instanceContenders,
    cleanUp: async () => azurite?.stop(),
  },
  {
    name: "app-backfill",
    description: "a backfill of 8,000 files of 250 events, each worker process on one core",
    hasSize: true,
    contenders: backfillContenders,
  },
  {
    name: "app-merge",
    description: "10,000 random keys upserted into 8 million rows, each worker process on one core",
    hasSize: true,
    contenders: mergeContenders,
  },
];
