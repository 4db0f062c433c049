import pMap from "p-map";
import { ConfigurationError } from "../runtime/errors.ts";
import { holdsObjects, splitAtGlob } from "../storage/glob.ts";
import { Location } from "../storage/location.ts";
import type { ObjectInfo } from "../storage/object-store.ts";
import type { DataFile } from "./dataset.ts";
import { partitionOf } from "./partition-folders.ts";
import { hiddenByWrites, isWriteMarker } from "./write-marker.ts";

export interface Listing {
  readonly kind: "file" | "folder" | "glob";
  /** What the files' paths and partition folders start from. */
  readonly folder: Location;
  /** In the order of their paths. */
  readonly files: readonly DataFile[];
  /** A Delta table among the files, whose folder may hold rows that its log has removed. */
  readonly table?: Location;
  /** What writes that are under way, or were killed, have left. */
  readonly markers: readonly DataFile[];
}

export interface ListingOptions {
  /** Only the files whose own name matches this glob. */
  readonly pathGlobFilter?: string;
  /** False passes over subfolders, except partition folders. */
  readonly recursiveFileLookup?: boolean;
  /** The location is no glob, whatever it looks like. */
  readonly isLiteral?: boolean;
}

/** Markers such as `_SUCCESS`, checksums, and what desktops and Office leave. `_day=1` is a partition folder. */
const HIDDEN = /(^|\/)(\.|_(?![^/]*=[^/]*\/)|~\$)|(^|\/)(thumbs\.db|desktop\.ini)$|_\$folder\$$/i;
const DELTA_LOG = /(^|\/)_delta_log\//;
const MOST_LISTINGS = 5;
const PARALLEL_LISTINGS = 16;

/** The data files at a location: itself, those below it, or those that it matches as a glob. */
export async function listFiles(location: Location, options: ListingOptions = {}): Promise<Listing> {
  const single = location.path === "" ? undefined : await location.stat();
  // Some tools leave an empty blob under each folder's name.
  if (single !== undefined && (single.size > 0 || !(await holdsObjects(location)))) {
    return { kind: "file", folder: location.parent, files: [dataFile(location, single, "")], markers: [] };
  }
  const { folder, glob } = options.isLiteral ? { folder: location } : await splitAtGlob(location);
  const wanted = await pathFilter(glob, options);
  for (let tries = 1; ; tries++) {
    const objects = await objectsIn(folder, glob);
    // Not `child`, which would fold the `//` that a blob's name may have.
    const at = (path: string) => new Location(folder.store, folder.path === "" ? path : `${folder.path}/${path}`);
    const describe = (object: ObjectInfo) => dataFile(at(object.path), object, object.path);
    const markers = objects.filter(({ path }) => isWriteMarker(path)).map(describe);
    const { hidden, isSettled } = await hiddenByWrites(markers);
    if (!isSettled && tries < MOST_LISTINGS) continue;

    const folders = new Set(objects.flatMap(({ path }) => ancestorsOf(path)));
    const files = objects
      .filter(({ path }) => !HIDDEN.test(path) && !folders.has(path) && wanted(path))
      .sort((a, b) => (a.path < b.path ? -1 : 1))
      .map(describe)
      .filter((file) => !hidden.has(file.location.path));
    const tables = new Set(objects.filter(({ path }) => DELTA_LOG.test(path)).map(({ path }) => tableOf(path)));
    const table = [...tables]
      .map((path) => folder.child(path))
      .find(({ path }) => files.some((file) => path === "" || file.location.path.startsWith(`${path}/`)));
    return { kind: glob === undefined ? "folder" : "glob", folder, files, table, markers };
  }
}

/** A file's path below the folder that was listed. */
export function pathBelow(folder: Location, { location }: DataFile): string {
  return folder.path === "" ? location.path : location.path.slice(folder.path.length + 1);
}

/** Whether a path has no folders but partition folders. */
export function isPlainlyPlaced(path: string): boolean {
  return path.split("/").every((part, place, parts) => place === parts.length - 1 || part.indexOf("=") > 0);
}

/** `*.csv` must not walk all that lies below its folder, so only subfolders that the glob can enter are listed. */
async function objectsIn(folder: Location, glob: string | undefined): Promise<ObjectInfo[]> {
  const [first = "**"] = glob?.split("/") ?? [];
  const isOpenEnded = /\*\*|\{[^}]*$/.test(first);
  const objects: ObjectInfo[] = [];
  for await (const object of folder.list({ shallow: !isOpenEnded })) objects.push(object);
  if (isOpenEnded) return objects;
  const matches = await matcher(first);
  const listBelow = async (name: string): Promise<void> => {
    for await (const object of folder.child(name).list()) objects.push({ ...object, path: `${name}/${object.path}` });
  };
  await pMap(
    (await folder.folders()).filter((name) => matches(name)),
    listBelow,
    { concurrency: PARALLEL_LISTINGS },
  );
  return objects;
}

function dataFile(location: Location, { size, modifiedAt, etag }: ObjectInfo, below: string): DataFile {
  return { location, size, modifiedAt, etag, partition: partitionOf(below) };
}

function ancestorsOf(path: string): string[] {
  return path.includes("/") ? [...path.matchAll(/\//g)].map(({ index }) => path.slice(0, index)) : [];
}

function tableOf(logFile: string): string {
  return logFile.slice(0, logFile.search(DELTA_LOG));
}

async function pathFilter(
  glob: string | undefined,
  { pathGlobFilter, recursiveFileLookup = true }: ListingOptions,
): Promise<(path: string) => boolean> {
  if (pathGlobFilter === "") throw new ConfigurationError("The option pathGlobFilter is empty.");
  const matchesPath = glob === undefined ? undefined : await matcher(glob);
  const matchesName = pathGlobFilter === undefined ? undefined : await matcher(pathGlobFilter);
  return (path) => {
    const root = matchesPath ? [path, ...ancestorsOf(path).reverse()].find((part) => matchesPath(part)) : "";
    if (root === undefined || !(recursiveFileLookup || isPlainlyPlaced(path.slice(root ? root.length + 1 : 0)))) {
      return false;
    }
    return matchesName?.(path.slice(path.lastIndexOf("/") + 1)) ?? true;
  };
}

/** `*.csv` is meant to find ORDERS.CSV too, though names otherwise keep their case. */
async function matcher(glob: string): Promise<(path: string) => boolean> {
  const shouted = glob.replace(/(\.\w+)+$/, (extension) => extension.toUpperCase());
  return (await import("picomatch")).default([glob, shouted], { nonegate: true, noextglob: true });
}
