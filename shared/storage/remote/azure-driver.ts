import { randomUUID } from "node:crypto";
import type { TokenCredential } from "@azure/identity";
import {
  ContainerClient,
  type ContainerListBlobHierarchySegmentResponse,
  type Metadata,
  RestError,
  StorageSharedKeyCredential,
} from "@azure/storage-blob";
import { codeOf, messageOf } from "../../runtime/errors.ts";
import type { ByteRange, ObjectInfo } from "../object-store.ts";
import type { AzureContainer } from "../urls.ts";
import {
  azureSignInFault,
  commonFaultKind,
  type Download,
  type Driver,
  type Fault,
  type FaultKind,
  faultDetail,
  type Page,
  type PageRequest,
  type Part,
  type Upload,
} from "./driver.ts";

export type AzureCredential =
  | { readonly kind: "key"; readonly key: string }
  | { readonly kind: "sas"; readonly token: string }
  | { readonly kind: "identity"; readonly identity: TokenCredential };

/** The store retries, so that it can tell a first attempt from a repeated one. */
const ONE_ATTEMPT = { retryOptions: { maxTries: 1 } };

const FAULTS: Readonly<Record<string, FaultKind>> = {
  BlobNotFound: "missing-object",
  PathNotFound: "missing-object",
  ContainerNotFound: "missing-container",
  FilesystemNotFound: "missing-container",
  BlobAlreadyExists: "exists",
  PathAlreadyExists: "exists",
  ConditionNotMet: "exists",
  LeaseIdMissing: "exists",
  // Committing a blob discards the blocks that others have staged on it.
  InvalidBlockList: "upload-gone",
  AuthenticationFailed: "unauthenticated",
  // A listing that was cut off.
  PARSE_ERROR: "transient",
};

/** Blob Storage and ADLS Gen2, both through the blob endpoint; only real directories need the other. */
export class AzureDriver implements Driver {
  readonly partsAtOnce = 3;
  readonly maxParts = 50_000;
  readonly #container: AzureContainer;
  readonly #credential: AzureCredential;
  readonly #client: ContainerClient;

  constructor(container: AzureContainer, credential: AzureCredential) {
    this.#container = container;
    this.#credential = credential;
    this.#client = new ContainerClient(this.#url(container.endpoint), this.#signer(), ONE_ATTEMPT);
  }

  explain(error: unknown): Fault {
    const signIn = azureSignInFault(error);
    if (signIn) return signIn;
    // The SDK's name for a download whose connection dropped.
    if (error instanceof Error && error.name === "AbortError")
      return { kind: "transient", detail: "the reply broke off" };
    const reply = error instanceof RestError ? error : undefined;
    // A reply to HEAD has no body, so its code is in a header alone.
    const code = reply?.response?.headers.get("x-ms-error-code") ?? codeOf(error);
    const status = reply?.statusCode;
    const kind = FAULTS[code ?? ""] ?? (status === 404 ? "missing" : commonFaultKind(status, code));
    return { kind, detail: faultDetail(messageOf(error), status, code) };
  }

  async stat(path: string, abortSignal: AbortSignal): Promise<ObjectInfo | undefined> {
    const properties = await this.#client.getBlobClient(path).getProperties({ abortSignal });
    return isFolder(properties.metadata) ? undefined : describe(path, properties);
  }

  async download(path: string, range: ByteRange | undefined, abortSignal: AbortSignal): Promise<Download | undefined> {
    const blob = this.#client.getBlobClient(path);
    const reply = await blob.download(range?.start, range && range.end - range.start, {
      abortSignal,
      maxRetryRequests: 0,
    });
    const body = reply.readableStreamBody as NodeJS.ReadableStream & AsyncIterable<Uint8Array>;
    if (!isFolder(reply.metadata)) return { length: reply.contentLength, body };
    body.resume();
    return undefined;
  }

  async page({ prefix, shallow, startAfter, limit, token }: PageRequest, abortSignal: AbortSignal): Promise<Page> {
    const options = {
      prefix: prefix || undefined,
      startFrom: token ? undefined : startFrom(prefix, startAfter),
      includeMetadata: true,
      abortSignal,
    };
    const listing = shallow ? this.#client.listBlobsByHierarchy("/", options) : this.#client.listBlobsFlat(options);
    const { value } = await listing.byPage({ continuationToken: token, maxPageSize: limit }).next();
    const { segment, continuationToken } = value as ContainerListBlobHierarchySegmentResponse;
    return {
      objects: segment.blobItems
        .filter((blob) => !isFolder(blob.metadata))
        .map((blob) => describe(blob.name, blob.properties)),
      markers: segment.blobItems.filter((blob) => isFolder(blob.metadata)).map(({ name }) => name),
      folders: segment.blobPrefixes?.map(({ name }) => name) ?? [],
      next: continuationToken || undefined,
    };
  }

  async put(path: string, bytes: Uint8Array, abortSignal: AbortSignal): Promise<void> {
    await this.#client.getBlockBlobClient(path).upload(bytes, bytes.length, { abortSignal });
  }

  async create(path: string, bytes: Uint8Array, abortSignal: AbortSignal): Promise<void> {
    const conditions = { ifNoneMatch: "*" };
    await this.#client.getBlockBlobClient(path).upload(bytes, bytes.length, { conditions, abortSignal });
  }

  /** Blocks are staged on the blob itself. An id in their names keeps two writers' blocks apart. */
  async beginUpload(): Promise<string> {
    return randomUUID();
  }

  async uploadPart({ path, id }: Upload, { index, bytes }: Part, abortSignal: AbortSignal): Promise<string> {
    const blockId = btoa(`${id}-${String(index).padStart(5, "0")}`);
    await this.#client.getBlockBlobClient(path).stageBlock(blockId, bytes, bytes.length, { abortSignal });
    return blockId;
  }

  async finishUpload({ path }: Upload, blockIds: readonly string[], abortSignal: AbortSignal): Promise<void> {
    await this.#client.getBlockBlobClient(path).commitBlockList([...blockIds], { abortSignal });
  }

  async delete(path: string, abortSignal: AbortSignal): Promise<void> {
    await this.#client.getBlobClient(path).delete({ abortSignal });
  }

  async deleteDirectory(
    path: string,
    { recursive }: { recursive: boolean },
    abortSignal: AbortSignal,
  ): Promise<boolean> {
    const { metadata, _response } = await this.#client.getBlobClient(path).getProperties({ abortSignal });
    if (!isFolder(metadata)) return false;
    // Only a hierarchical account sends this. Asking the account what it is takes a right that no data role has.
    if (_response.headers.get("x-ms-resource-type") !== "directory") {
      // Only Hadoop's marker on a flat account, so what lies below it is the caller's to delete.
      const below = () => this.#client.listBlobsFlat({ prefix: `${path}/`, abortSignal }).next();
      if (recursive || (await below()).done) await this.delete(path, abortSignal);
      return false;
    }
    const { DataLakeFileSystemClient } = await import("@azure/storage-file-datalake");
    const url = this.#url(this.#container.endpoint.replace(".blob.", ".dfs."));
    const directory = new DataLakeFileSystemClient(url, this.#signer(), ONE_ATTEMPT).getDirectoryClient(path);
    await directory.delete(recursive, { abortSignal }).catch((error: unknown) => {
      if (recursive || codeOf(error) !== "DirectoryNotEmpty") throw error;
    });
    return true;
  }

  #url(endpoint: string): string {
    return `${endpoint}/${this.#container.name}${this.#credential.kind === "sas" ? `?${this.#credential.token}` : ""}`;
  }

  #signer(): StorageSharedKeyCredential | TokenCredential | undefined {
    const credential = this.#credential;
    if (credential.kind === "key") return new StorageSharedKeyCredential(this.#container.account, credential.key);
    return credential.kind === "identity" ? credential.identity : undefined;
  }
}

/** A hierarchical account sorts "/" lowest, so only a name directly in the folder is a safe place to start. */
function startFrom(prefix: string, startAfter: string | undefined): string | undefined {
  if (!startAfter?.startsWith(prefix)) return undefined;
  const name = /^[0-9A-Za-z_]+/.exec(startAfter.slice(prefix.length))?.[0];
  return name && prefix + name;
}

function isFolder(metadata: Metadata | undefined): boolean {
  return Object.entries(metadata ?? {}).some(
    ([name, value]) => name.toLowerCase() === "hdi_isfolder" && String(value).toLowerCase() === "true",
  );
}

function describe(path: string, blob: { contentLength?: number; lastModified?: Date; etag?: string }): ObjectInfo {
  return {
    path,
    size: blob.contentLength ?? 0,
    modifiedAt: blob.lastModified?.getTime() ?? 0,
    // Headers quote an ETag, and listings do not.
    etag: blob.etag?.replaceAll('"', "") ?? "",
  };
}
