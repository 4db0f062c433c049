import { S3, type S3ServiceException } from "@aws-sdk/client-s3";
import { codeOf, messageOf } from "../../runtime/errors.ts";
import type { ByteRange, ObjectInfo } from "../object-store.ts";
import {
  commonFaultKind,
  type Download,
  type Driver,
  type Fault,
  type FaultKind,
  faultDetail,
  type Page,
  type PageRequest,
  type Part,
  rangeHeader,
  type Upload,
} from "./driver.ts";

export interface S3Settings {
  readonly bucket: string;
  readonly endpoint?: string;
  readonly region?: string;
  readonly forcePathStyle: boolean;
  /** Without them, the SDK's default chain runs. */
  readonly credentials?: { accessKeyId: string; secretAccessKey: string; sessionToken?: string };
}

const FAULTS: Readonly<Record<string, FaultKind>> = {
  NoSuchKey: "missing-object",
  NoSuchBucket: "missing-container",
  // A reply to HEAD has no body to say more.
  NotFound: "missing",
  PreconditionFailed: "exists",
  // Two conditional writes overlapped, and neither need have won: S3 asks for the same request again.
  ConditionalRequestConflict: "transient",
  NoSuchUpload: "upload-gone",
  RequestTimeout: "transient",
  TimeoutError: "transient",
  InvalidAccessKeyId: "unauthenticated",
  SignatureDoesNotMatch: "unauthenticated",
  ExpiredToken: "unauthenticated",
  InvalidToken: "unauthenticated",
  CredentialsProviderError: "unauthenticated",
};

/** Amazon S3, and any service like it that honours `If-None-Match: *`. */
export class S3Driver implements Driver {
  readonly partsAtOnce = 3;
  readonly maxParts = 10_000;
  readonly #bucket: string;
  readonly #s3: S3;

  constructor({ bucket, endpoint, region = "us-east-1", forcePathStyle, credentials }: S3Settings) {
    this.#bucket = bucket;
    this.#s3 = new S3({
      endpoint,
      region,
      forcePathStyle,
      credentials,
      followRegionRedirects: true,
      maxAttempts: 1,
      // "auto", which a shared AWS config may ask for, calls the metadata address.
      defaultsMode: "standard",
      // Many services like S3 reject the newer checksums. The signature already covers each body's hash.
      requestChecksumCalculation: "WHEN_REQUIRED",
      responseChecksumValidation: "WHEN_REQUIRED",
    });
  }

  explain(error: unknown): Fault {
    // A gateway's error page is no XML, and so no S3ServiceException, but its status is kept in the same place.
    const status = (error as Partial<S3ServiceException>).$metadata?.httpStatusCode;
    const code = codeOf(error) ?? (error instanceof Error ? error.name : undefined);
    const kind = FAULTS[code ?? ""] ?? commonFaultKind(status, code);
    const isBodiless = messageOf(error) === "UnknownError";
    return { kind, detail: isBodiless ? `status ${status}` : faultDetail(messageOf(error), status, code) };
  }

  async stat(path: string, abortSignal: AbortSignal): Promise<ObjectInfo> {
    const head = await this.#s3.headObject(this.#at(path), { abortSignal });
    return describe({ ...head, Key: path, Size: head.ContentLength });
  }

  async download(path: string, range: ByteRange | undefined, abortSignal: AbortSignal): Promise<Download> {
    const reply = await this.#s3.getObject({ ...this.#at(path), Range: range && rangeHeader(range) }, { abortSignal });
    return { length: reply.ContentLength, body: reply.Body as AsyncIterable<Uint8Array> };
  }

  async page({ prefix, shallow, startAfter, limit, token }: PageRequest, abortSignal: AbortSignal): Promise<Page> {
    const reply = await this.#s3.listObjectsV2(
      {
        Bucket: this.#bucket,
        Prefix: prefix,
        Delimiter: shallow ? "/" : undefined,
        StartAfter: token ? undefined : startAfter,
        MaxKeys: limit,
        ContinuationToken: token,
      },
      { abortSignal },
    );
    return {
      objects: reply.Contents?.map(describe) ?? [],
      folders: reply.CommonPrefixes?.flatMap(({ Prefix }) => Prefix ?? []) ?? [],
      next: reply.NextContinuationToken,
    };
  }

  async put(path: string, bytes: Uint8Array, abortSignal: AbortSignal): Promise<void> {
    await this.#s3.putObject({ ...this.#at(path), Body: bytes }, { abortSignal });
  }

  async create(path: string, bytes: Uint8Array, abortSignal: AbortSignal): Promise<void> {
    await this.#s3.putObject({ ...this.#at(path), Body: bytes, IfNoneMatch: "*" }, { abortSignal });
  }

  async beginUpload(path: string, abortSignal: AbortSignal): Promise<string> {
    const { UploadId = "" } = await this.#s3.createMultipartUpload(this.#at(path), { abortSignal });
    return UploadId;
  }

  async uploadPart({ path, id }: Upload, { index, bytes }: Part, abortSignal: AbortSignal): Promise<string> {
    const part = { ...this.#at(path), UploadId: id, PartNumber: index + 1, Body: bytes };
    const { ETag = "" } = await this.#s3.uploadPart(part, { abortSignal });
    return ETag;
  }

  async finishUpload({ path, id }: Upload, etags: readonly string[], abortSignal: AbortSignal): Promise<void> {
    const MultipartUpload = { Parts: etags.map((ETag, index) => ({ ETag, PartNumber: index + 1 })) };
    await this.#s3.completeMultipartUpload({ ...this.#at(path), UploadId: id, MultipartUpload }, { abortSignal });
  }

  async abandonUpload({ path, id }: Upload, abortSignal: AbortSignal): Promise<void> {
    await this.#s3.abortMultipartUpload({ ...this.#at(path), UploadId: id }, { abortSignal });
  }

  async delete(path: string, abortSignal: AbortSignal): Promise<void> {
    await this.#s3.deleteObject(this.#at(path), { abortSignal });
  }

  #at(path: string): { Bucket: string; Key: string } {
    return { Bucket: this.#bucket, Key: path };
  }
}

function describe(object: { Key?: string; Size?: number; LastModified?: Date; ETag?: string }): ObjectInfo {
  return {
    path: object.Key ?? "",
    size: object.Size ?? 0,
    // A header has whole seconds, and a listing may have more.
    modifiedAt: Math.floor((object.LastModified?.getTime() ?? 0) / 1000) * 1000,
    etag: object.ETag?.replaceAll('"', "") ?? "",
  };
}
