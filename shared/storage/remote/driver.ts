import type { ByteRange, ObjectInfo } from "../object-store.ts";

/** What a failed request means to its caller. */
export type FaultKind =
  | "missing-object"
  | "missing-container"
  /** The object or its container: the reply does not say which. */
  | "missing"
  /** A conditional create lost. */
  | "exists"
  /** The parts of an upload are no longer there: it has ended, or another writer's has displaced it. */
  | "upload-gone"
  /** A range that starts at or after the object's end. */
  | "past-end"
  /** The credential is wrong or has expired. */
  | "unauthenticated"
  /** The credential is good, but may not do this. */
  | "forbidden"
  | "transient"
  | "other";

export interface Fault {
  readonly kind: FaultKind;
  /** The service's own words. */
  readonly detail: string;
}

export interface PageRequest {
  readonly prefix: string;
  /** Reports subfolders, instead of what is in them. */
  readonly shallow?: boolean;
  /** A hint: a driver may return earlier objects too. */
  readonly startAfter?: string;
  readonly limit?: number;
  readonly token?: string;
}

export interface Page {
  readonly objects: readonly ObjectInfo[];
  /** Empty objects that stand for a folder, beyond those whose name ends in a slash. */
  readonly markers?: readonly string[];
  /** Whole paths, ending in a slash. */
  readonly folders: readonly string[];
  readonly next: string | undefined;
}

export interface Download {
  /** Undefined when the reply does not announce it. */
  readonly length: number | undefined;
  readonly body: AsyncIterable<Uint8Array>;
}

export interface Upload {
  readonly path: string;
  readonly id: string;
}

export interface Part {
  /** From 0. */
  readonly index: number;
  readonly offset: number;
  readonly bytes: Uint8Array;
  readonly last: boolean;
}

/**
 * One cloud SDK, bound to a container and a credential. A call is one attempt, and throws the SDK's own
 * error. Calls share no state, so a driver with a newer key can finish what another began.
 */
export interface Driver {
  /** How many parts of one upload may be under way at once. */
  readonly partsAtOnce: number;
  /** The most parts that the service joins into one object, if it has such a limit. */
  readonly maxParts?: number;
  explain(error: unknown): Fault;

  /** Undefined for a folder, as is `download`. */
  stat(path: string, signal: AbortSignal): Promise<ObjectInfo | undefined>;
  download(path: string, range: ByteRange | undefined, signal: AbortSignal): Promise<Download | undefined>;
  page(request: PageRequest, signal: AbortSignal): Promise<Page>;

  put(path: string, bytes: Uint8Array, signal: AbortSignal): Promise<void>;
  create(path: string, bytes: Uint8Array, signal: AbortSignal): Promise<void>;
  /** Returns the upload's id. */
  beginUpload(path: string, signal: AbortSignal): Promise<string>;
  /** Returns the receipt that `finishUpload` needs. */
  uploadPart(upload: Upload, part: Part, signal: AbortSignal): Promise<string>;
  finishUpload?(upload: Upload, receipts: readonly string[], signal: AbortSignal): Promise<void>;
  abandonUpload?(upload: Upload, signal: AbortSignal): Promise<void>;

  delete(path: string, signal: AbortSignal): Promise<void>;
  /** Deletes a real directory, and says whether `path` was one. Unless `recursive`, one with content stays. */
  deleteDirectory?(path: string, options: { recursive: boolean }, signal: AbortSignal): Promise<boolean>;
}

/** A connection, as a store sees it. */
export interface Access {
  /** How messages name it, such as `connection "lake"`. */
  readonly label: string;
  /** A driver with the current credential. */
  driver(): Promise<Driver>;
  /** Looks for a newer credential than the one that was just refused, and says whether there is one. */
  renew(refused: Driver): Promise<boolean>;
  /** What the user should do about a fault. */
  fixFor(kind: FaultKind): string | undefined;
}

export function rangeHeader({ start, end }: ByteRange): string {
  return `bytes=${start}-${end - 1}`;
}

/** The first line of an SDK's message, with the status and the code. */
export function faultDetail(message: string, status: number | undefined, code: string | undefined): string {
  const words = message.split(/\r?\n/, 1).join("").replace(/\.$/, "");
  const label = [status, words.includes(code ?? "") ? undefined : code].filter(Boolean).join(" ");
  return words && label ? `${words} (${label})` : words || label;
}

const NETWORK_FAULT =
  /^(E(CONN(REFUSED|RESET|ABORTED)|(SOCKET)?TIMEDOUT|PIPE|NOTFOUND|AI_AGAIN|ADDRNOTAVAIL|(HOST|NET)(UNREACH|DOWN))|ERR_(STREAM_PREMATURE_CLOSE|SOCKET_CONNECTION_TIMEOUT)|REQUEST_SEND_ERROR)$/;

/** The meaning that every service gives to an HTTP status, or to a socket error's code. */
export function commonFaultKind(status: number | undefined, code: string | undefined): FaultKind {
  if (NETWORK_FAULT.test(code ?? "")) return "transient";
  if (status === 401) return "unauthenticated";
  if (status === 403) return "forbidden";
  if (status === 416) return "past-end";
  return [408, 429, 500, 502, 503, 504].includes(status ?? 0) ? "transient" : "other";
}

/** What it means that @azure/identity got no token; undefined for any other error. */
export function azureSignInFault(error: unknown): Fault | undefined {
  const names = /^(CredentialUnavailable|(Aggregate)?Authentication(Required)?)Error$/;
  if (!(error instanceof Error) || !names.test(error.name)) return undefined;
  const passing = /^(network_error|temporarily_unavailable)/.test(error.message);
  return { kind: passing ? "transient" : "unauthenticated", detail: error.message.replace(/\s+/g, " ") };
}
