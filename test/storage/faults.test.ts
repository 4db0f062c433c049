import { describe, expect, test } from "vitest";
import { ReadOperationError, WriteOperationError } from "../../shared/runtime/errors.ts";
import { ObjectNotFoundError } from "../../shared/storage/object-store.ts";
import { AzureDriver } from "../../shared/storage/remote/azure-driver.ts";
import { RemoteStore } from "../../shared/storage/remote/remote-store.ts";
import { Requests } from "../../shared/storage/remote/requests.ts";
import { PART_BYTES, upload } from "../../shared/storage/remote/upload.ts";
import { azureFailure, azureFront } from "../support/azure-front.ts";
import { azureContainer } from "../support/azurite.ts";
import { failureOf, rootOf } from "../support/connections.ts";
import { gcsStandIn } from "../support/gcs.ts";
import { keyVaultStandIn } from "../support/key-vault.ts";
import { testRuntime } from "../support/runtime.ts";
import { s3Bucket } from "../support/s3.ts";

const bytes = (text) => Buffer.from(text);
const s3Failure = (status, code) => ({ status, body: `<Error><Code>${code}</Code><Message>${code}</Message></Error>` });

/** Deals with the next requests, one each, and lets the rest through. */
function inTurn(server, ...steps) {
  server.intercept = (request, pass) => steps.shift()?.(request, pass);
}

const hangUp = ({ socket }) => socket.destroy() && {};
const loseReply = async (request, pass) => (await pass(request)) && hangUp(request);
const cutShort = ({ socket }) =>
  socket.end("HTTP/1.1 200 OK\r\netag: 1\r\ncontent-length: 5\r\n\r\nwh") && new Promise(() => {});

describe.for([
  { name: "Azure", start: azureFront, busy: azureFailure(503, "ServerBusy"), elsewhere: { container: "missing" } },
  { name: "S3", start: s3Bucket, busy: s3Failure(503, "SlowDown"), elsewhere: { bucket: "missing" } },
  {
    name: "GCS",
    start: gcsStandIn,
    busy: { status: 429, json: { error: { message: "Slow down" } } },
    elsewhere: { bucket: "missing" },
  },
])("$name", ({ start, busy, elsewhere }) => {
  test("a busy service, a dropped connection and a reply cut short are ridden out", async () => {
    const server = await start();
    const file = rootOf(server.config).child("file");
    inTurn(server, () => busy, hangUp);
    await file.put(bytes("whole"));
    inTurn(server, () => busy, hangUp, cutShort);
    expect(String(await file.read())).toBe("whole");
    expect(server.requests).toHaveLength(7);
  });

  test("a gateway's error page is ridden out", async () => {
    const server = await start();
    const file = rootOf(server.config).child("file");
    const page = () => ({ status: 502, headers: { "content-type": "text/html" }, body: "<html><hr>Bad Gateway & co" });
    inTurn(server, page);
    await file.put(bytes("whole"));
    inTurn(server, page);
    expect(String(await file.read())).toBe("whole");
    inTurn(server, page);
    expect(await Array.fromAsync(rootOf(server.config).list())).toHaveLength(1);
  });

  test("a fault that lasts is reported as transient", async () => {
    const server = await start();
    const file = rootOf(server.config).child("file");
    server.intercept = () => busy;
    const errors = [await failureOf(file.stat()), await failureOf(file.create(bytes("x")))];
    expect(errors).toEqual([expect.any(ReadOperationError), expect.any(WriteOperationError)]);
    for (const error of errors)
      expect(error).toMatchObject({ transient: true, message: expect.stringContaining(file.url) });
    expect(server.requests).toHaveLength(12);
  });

  test("a create whose reply was lost knows whether it won", async () => {
    const server = await start();
    const file = rootOf(server.config).child("commit");
    inTurn(server, loseReply);
    expect(await file.create(bytes("mine"))).toBe("created");
    inTurn(server, loseReply);
    expect(await file.create(bytes("late"))).toBe("exists");
    expect(await file.create(bytes("mine"))).toBe("exists");
  });

  test("a part whose reply was lost is sent again", async () => {
    const server = await start();
    const file = rootOf(server.config).child("large");
    const content = Buffer.alloc(PART_BYTES + 3, "abcdefg");
    const isFirstPart = (request) => request === server.requests.find(({ body }) => body.length === PART_BYTES);
    server.intercept = (request, pass) => (isFirstPart(request) ? loseReply(request, pass) : undefined);
    await file.put(content);
    expect(content.equals(await file.read())).toBe(true);
    expect(server.requests.filter(({ body }) => body.length === PART_BYTES)).toHaveLength(2);
  });

  test("a missing container is not a missing object", async () => {
    const root = rootOf({ ...(await start()).config, ...elsewhere });
    const file = root.child("file");
    for (const attempt of [
      () => file.stat(),
      () => file.readIfExists(),
      () => root.folders(),
      () => file.put(bytes("x")),
    ]) {
      const error = await failureOf(attempt());
      expect(error).not.toBeInstanceOf(ObjectNotFoundError);
      expect(error).toMatchObject({
        transient: false,
        message: expect.stringMatching(/connection "lake".*name, or create it/),
      });
    }
  });

  test("an empty object that stands for a folder is passed over, and deleted with it", async () => {
    const root = rootOf((await start()).config);
    await Promise.all(["a/", "a/b/", "a/file"].map((path) => root.store.put(path, new Uint8Array())));
    expect(await Array.fromAsync(root.list(), ({ path }) => path)).toEqual(["a/file"]);
    expect(await root.child("a").folders()).toEqual(["b"]);
    await root.child("a").deleteFolder();
    expect(await root.folders()).toEqual([]);
    await expect(root.deleteFolder()).rejects.toThrow("Refusing");
  });
});

test("S3's conflict between two conditional writes is tried again", async () => {
  const s3 = await s3Bucket();
  inTurn(s3, () => s3Failure(409, "ConditionalRequestConflict"));
  expect(await rootOf(s3.config).child("commit").create(bytes("x"))).toBe("created");
});

test.for([
  ["Azure", azureFront, /comp=blocklist/, azureFailure(400, "InvalidBlockList")],
  ["S3", s3Bucket, /^[^&]*\?uploadId=/, s3Failure(404, "NoSuchUpload")],
  ["GCS", gcsStandIn, /bytes .*\/\d/, { status: 410, json: { error: { message: "Gone" } } }],
])("on %s, an upload whose parts are gone by its end is worth running again", async ([, start, finish, gone]) => {
  const server = await start();
  server.intercept = ({ target, headers }) => (finish.test(headers["content-range"] ?? target) ? gone : undefined);
  const file = rootOf(server.config).child("large");
  const error = await failureOf(file.put(Buffer.alloc(PART_BYTES + 1)));
  expect(error).toMatchObject({ transient: true, message: expect.stringContaining("Run again.") });
});

test("a failed upload to S3 is aborted, so that its parts are not billed", async () => {
  const s3 = await s3Bucket();
  s3.intercept = ({ url }) => (url.searchParams.get("partNumber") === "2" ? s3Failure(403, "AccessDenied") : undefined);
  await expect(
    rootOf(s3.config)
      .child("large")
      .put(Buffer.alloc(PART_BYTES + 1)),
  ).rejects.toThrow("AccessDenied");
  expect(s3.requests.at(-1)).toMatchObject({ method: "DELETE", target: expect.stringContaining("uploadId=") });
});

test("an upload of one part too many is refused and abandoned, and that part is not sent", async () => {
  const calls = [];
  const driver = { partsAtOnce: 3, maxParts: 2 };
  for (const name of ["beginUpload", "uploadPart", "finishUpload", "abandonUpload"]) {
    driver[name] = async () => calls.push(name);
  }
  const put = (size) => upload({ path: "a", url: "s3://b/a" }, Buffer.alloc(size), (call) => call(driver, {}));
  await put(2 * PART_BYTES);
  expect(calls.splice(0)).toEqual(["beginUpload", "uploadPart", "uploadPart", "finishUpload"]);
  await expect(put(2 * PART_BYTES + 1)).rejects.toThrow(/s3:..b.a: .* limit of 2 parts of 8 MiB .* Delta table/);
  expect(calls).toEqual(["beginUpload", "uploadPart", "uploadPart", "abandonUpload"]);
});

test("an upload goes on with a new credential when the old one is withdrawn half-way", async () => {
  const gcs = await gcsStandIn();
  const vault = await keyVaultStandIn({ token: gcs.token });
  const config = { ...gcs.config, access_token: { key_vault_url: vault.url, secret_name: "token" } };
  gcs.intercept = ({ headers }) => {
    if (!headers["content-range"]?.startsWith(`bytes ${PART_BYTES}-`)) return;
    gcs.token = "token-after-the-rotation";
    vault.secrets.set("token", gcs.token);
  };
  await rootOf(config, { credential: vault.credential })
    .child("large")
    .put(Buffer.alloc(PART_BYTES + 1));
  expect(gcs.objects.get("large").body.length).toBe(PART_BYTES + 1);
  expect(vault.fetched).toHaveLength(2);
});

test("an upload keeps only a few parts ahead of the service", async () => {
  const front = await azureFront();
  let stored = 0;
  front.intercept = (request) => {
    stored += request.body.length;
    request.body = undefined;
    return { status: 201 };
  };
  const chunk = Buffer.alloc(PART_BYTES / 2);
  let lead = 0;
  async function* content() {
    for (let produced = 0; produced < 8 * PART_BYTES; produced += chunk.length) {
      lead = Math.max(lead, produced - stored);
      yield chunk;
    }
  }
  await rootOf(front.config).child("large").put(content());
  expect(stored).toBeGreaterThan(8 * PART_BYTES);
  expect(lead).toBeLessThanOrEqual(4 * PART_BYTES);
});

test("a service that falls silent is given up on", async () => {
  const front = await azureFront();
  const container = { cloud: "azure", ...front.address, name: front.address.container };
  const driver = new AzureDriver(container, { kind: "sas", token: front.sas });
  const access = { label: "the test", driver: async () => driver, fixFor: () => undefined };
  front.intercept = () => new Promise(() => {});
  const error = await failureOf(new RemoteStore(container, new Requests(access, testRuntime(), 30)).read("file"));
  expect(error).toMatchObject({ transient: true, message: expect.stringContaining("no reply for 0.03 s") });
});

test("a listing goes on past an empty page", async () => {
  const gcs = await gcsStandIn();
  const root = rootOf(gcs.config);
  await root.child("file").put(bytes("x"));
  inTurn(gcs, () => ({ json: { nextPageToken: "a" } }));
  expect(await Array.fromAsync(root.list())).toMatchObject([{ path: "file" }]);
});

test("a hierarchical account drops a folder in one request", async () => {
  const front = await azureFront({ hierarchical: true });
  const root = rootOf(front.config);
  await Promise.all(["a/1", "a/b/2"].map((path) => root.child(path).put(bytes("x"))));
  await root.child("a").deleteFolder();
  expect(front.requests.filter(({ method }) => method === "DELETE")).toMatchObject([
    { target: expect.stringContaining("recursive=true") },
  ]);
  expect(await Array.fromAsync(front.lake.client.listBlobsFlat())).toEqual([]);
});

test("Hadoop's folder markers on a flat account go with their folders, and no sooner", async () => {
  const { location, client } = await azureContainer();
  for (const name of ["full", "empty"])
    await client.uploadBlockBlob(name, "", 0, { metadata: { hdi_isfolder: "true" } });
  await location.child("full/file").put(bytes("x"));
  const blobs = () => Array.fromAsync(client.listBlobsFlat(), ({ name }) => name);
  for (const name of ["full", "empty"]) await location.child(name).deleteFolderIfEmpty();
  expect(await blobs()).toEqual(["full", "full/file"]);
  await location.child("full").deleteFolder();
  expect(await blobs()).toEqual([]);
});

test("Azure is told where a listing starts, on its first page alone", async () => {
  const front = await azureFront({ smallPages: true });
  const log = rootOf(front.config).child("t/_delta_log");
  await Promise.all([..."1234567"].map((version) => log.child(`${version}.json`).put(bytes("x"))));
  await Array.fromAsync(log.list({ shallow: true, startAfter: "1.json" }));
  expect(front.requests.slice(7).map(({ url }) => url.searchParams.get("startFrom"))).toEqual(["t/_delta_log/1", null]);
});
