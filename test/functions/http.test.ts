import { expect, test } from "vitest";
import { deploy, TABLES } from "./deploy.ts";
import { openApi } from "./openapi.ts";

const tables = { ...TABLES, reference: {} };

test("the OpenAPI file and the app have the same routes, bodies and parameters, and each needs a key", async () => {
  const routes = (await deploy()).triggers.filter(({ type }) => type === "httpTrigger");
  const documented = Object.entries(openApi.paths).flatMap(([path, operations]) =>
    Object.entries(operations).map(([method, { operationId }]) => `${operationId} ${method.toUpperCase()} ${path}`),
  );
  expect(routes.map((route) => `${route.function} ${route.methods} /${route.route}`).sort()).toEqual(documented.sort());
  expect(new Set(routes.map(({ authLevel }) => authLevel))).toEqual(new Set(["function"]));

  const { BODIES, MAX_BODY_BYTES } = await import("../../functions/http/run-request.ts");
  const { LIST_QUERY } = await import("../../functions/http/runs.ts");
  const { schemas } = openApi.components;
  const start = openApi.paths["/orchestrators/{name}"].post;
  expect(Object.keys(BODIES)).toEqual(start.parameters[0].schema.enum);
  for (const [name, { shape }] of Object.entries(BODIES)) {
    expect(Object.keys(shape)).toEqual(
      Object.keys(schemas[`${name[0].toUpperCase()}${name.slice(1)}Request`].properties),
    );
  }
  expect(start.requestBody.description).toContain(`${MAX_BODY_BYTES} bytes`);
  expect(Object.keys(LIST_QUERY.shape)).toEqual(openApi.paths["/runs"].get.parameters.map(({ name }) => name));
  expect(LIST_QUERY.shape.status.unwrap().options).toEqual(schemas.Status.enum);
  expect(LIST_QUERY.shape.orchestrator.unwrap().options).toEqual(schemas.Orchestrator.enum);
});

test("a started run has a Location, without the caller's key, that can be polled to the end", async () => {
  const app = await deploy();
  const { status, headers, body } = await app.http("POST", "/api/orchestrators/refresh?code=callers-key");
  expect([status, headers.location]).toEqual([202, `https://app.example/api/runs/${body.id}`]);
  await app.settle();
  expect((await app.http("GET", headers.location)).body).toMatchObject({ id: body.id, status: "completed" });
});

test("a bad request is refused with its cause, and starts nothing", async () => {
  const app = await deploy({ tables });
  const cases = [
    ["refesh", {}, 404, 'Did you mean "refresh"'],
    ["load_table", { table: "orders" }, 404, "no such orchestrator"],
    ["constructor", {}, 404, "no such orchestrator"],
    ["refresh", "{names", 400, "not JSON"],
    ["refresh", "[]", 400, "body:"],
    ["refresh", "null", 400, "body:"],
    ["refresh", { names: "orders" }, 400, "names: Expected a list"],
    ["refresh", { names: [] }, 400, "leave it out"],
    ["refresh", { params: { Timestamp: "2026-03-04" } }, 400, "another name"],
    ["refresh", { name: ["orders"] }, 400, 'Did you mean "names"'],
    ["refresh", { params: { day: [1] } }, 400, "params.day: Expected text"],
    ["refresh", { sql: "SELECT 1" }, 400, "sql: Unknown key"],
    ["refresh", { slot: { series: "x", readsAt: 0 } }, 400, "slot: Unknown key"],
    ["refresh", { names: ["order"] }, 422, 'Did you mean "orders"'],
    ["refresh", { names: ["lake:orders"] }, 422, "No table, index, pipeline or capture"],
    ["refresh", { names: ["../orders"] }, 422, "No table, index, pipeline or capture"],
    ["refresh", { names: ["é".repeat(8200)] }, 413, "16384 bytes"],
    ["refresh", '{"names": ["order"]}'.padEnd(16_384), 422, 'Did you mean "orders"'],
    ["refresh", "{}".padEnd(16_385), 413, "Send fewer names"],
    ["backfill", {}, 400, "from: Expected a date"],
    ["backfill", { from: "2026-02-30" }, 400, "from: Expected a date"],
    ["backfill", { from: "2026-03-04", to: "2026-03-04" }, 400, "after `from`"],
    ["backfill", { from: "2026-03-04", names: ["orders"] }, 422, "does not come from a capture"],
    ["maintain", { names: ["reference"] }, 422, "has no `from`"],
  ];
  for (const [name, body, status, detail] of cases) {
    const reply = await app.http("POST", `/api/orchestrators/${name}`, { body });
    expect(reply.body).toMatchObject({ status, detail: expect.stringContaining(detail) });
  }
  expect(app.hub.instances.size).toBe(0);
});

test("a body as PowerShell writes it, with a byte-order mark, is read", async () => {
  const app = await deploy();
  expect((await app.run("refresh", '\uFEFF{"names": ["orders"]}\r\n')).request).toEqual({ names: ["orders"] });
});

test("an Idempotency-Key starts one run, whether it is repeated at once or after the end", async () => {
  const app = await deploy();
  const post = (names, key = "nightly/2026?#1") =>
    app.http("POST", "/api/orchestrators/refresh", { body: { names }, headers: { "idempotency-key": key } });
  const replies = await Promise.all([post(["raw", "orders"]), post(["orders", "raw"]), post(["raw", "orders"])]);
  await app.settle();
  replies.push(await post(["raw", "orders"]));
  await app.settle();

  expect(replies.map(({ status, body }) => [status, body.id])).toEqual(Array(4).fill([202, replies[0].body.id]));
  expect(app.calls("find_dependants")).toHaveLength(1);
  expect((await post(["orders"])).body).toMatchObject({ status: 422, detail: expect.stringContaining("another body") });
  expect((await post(["orders"], "other")).body.id).not.toBe(replies[0].body.id);
  await app.settle();
});

test("runs are listed newest first, without their parts, and can be filtered", async () => {
  const app = await deploy();
  const ids = [];
  for (const orchestrator of ["refresh", "maintain", "refresh"]) {
    app.hub.advance(13 * 3_600_000);
    ids.unshift((await app.run(orchestrator)).id);
  }
  const list = async (query) => (await app.http("GET", `/api/runs?code=key&${query}`)).body;
  const listed = async (query) => (await list(query)).runs.map(({ id }) => id);
  expect(await listed("")).toEqual(ids.slice(0, 2));
  expect(await listed("since=2020-01-01&orchestrator=refresh")).toEqual([ids[0], ids[2]]);
  expect(await listed("status=running")).toEqual([]);
  expect(await list("limit=1")).toMatchObject({ runs: [{ id: ids[0] }], total: 2 });
  for (const query of ["limit=0", "status=done", "since=yesterday", "staus=failed"]) {
    expect((await list(query)).status).toBe(400);
  }
});

test("an id that is no run's is not found, and never reaches the Durable client unless it is plain", async () => {
  const app = await deploy();
  await app.run("refresh");
  const asked = [];
  app.endpoint.intercept = ({ url }) => void asked.push(url);
  for (const id of ["nothing", app.runs("load_table")[0].instanceId, "..%2Finstances", "a%3Fb", "a".repeat(101)]) {
    for (const method of ["GET", "DELETE"]) expect((await app.http(method, `/api/runs/${id}`)).status).toBe(404);
  }
  expect(new Set(asked)).toEqual(new Set(["/durabletask/instances/nothing?showInput=true"]));
});

test("terminating a run stops its tables too; one that has ended cannot be", async () => {
  const app = await deploy();
  await app.upload([{ id: 1 }]);
  const listed = app.holdAfter(({ name }) => name === "list_batches");
  const id = await app.start("refresh");
  await listed.reached;
  for (const _ of ["once", "again"]) expect((await app.http("DELETE", `/api/runs/${id}`)).status).toBe(202);
  listed.release();
  await app.settle();
  expect((await app.show(id)).status).toBe("terminated");
  expect(app.calls("take_batch")).toEqual([]);

  const ended = await app.run("maintain");
  expect((await app.http("DELETE", `/api/runs/${ended.id}`)).status).toBe(409);
});

test("a fault of the Durable extension is a 500 that repeats nothing of its reply, nor logs its key", async () => {
  const app = await deploy();
  app.endpoint.intercept = () => 500;
  for (const [method, path] of [
    ["POST", "orchestrators/refresh"],
    ["GET", "runs"],
    ["GET", "runs/a"],
    ["DELETE", "runs/a"],
  ]) {
    expect((await app.http(method, `/api/${path}`)).status).toBe(500);
  }
  expect(app.errors()).toHaveLength(4);
  expect(app.errors().join()).not.toContain("durable-system-key");
});
