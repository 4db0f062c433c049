import fc from "fast-check";
import { expect, test } from "vitest";
import { cover } from "../../shared/medallion/ledger/coverage.ts";
import { addToLane, EMPTY_LANE, segmentsWhere } from "../../shared/medallion/ledger/lane.ts";
import { range } from "./lake.ts";

test("however entries arrive, each stays in the head or in the one segment that spans its time", async () => {
  const batch = fc.record({
    size: fc.integer({ min: 1, max: 3000 }),
    from: fc.nat(5000),
    perTime: fc.integer({ min: 1, max: 40 }),
  });
  const property = fc.asyncProperty(fc.array(batch, { minLength: 1, maxLength: 6 }), async (batches) => {
    const parts = [];
    const store = {
      read: async ({ part }) => parts[part],
      write: async (run) => ({ part: parts.push(run) - 1, from: run[0].first.time, to: run.at(-1).first.time }),
    };
    let head = EMPTY_LANE;
    let count = 0;
    for (const { size, from, perTime } of batches) {
      const entries = range(size).map((index) => ({
        identity: count++,
        first: { time: from + Math.floor(index / perTime) },
      }));
      ({ head } = await addToLane(head, entries, store));
    }
    expect(head.recent.length).toBeLessThanOrEqual(96);
    expect(head.segments.filter((segment, index) => index > 0 && segment.from <= head.segments[index - 1].to)).toEqual(
      [],
    );
    const sealed = head.segments.flatMap(({ part, from, to }) =>
      parts[part].filter(({ first }) => from <= first.time && first.time <= to),
    );
    const identities = [...head.recent, ...sealed].map(({ identity }) => identity);
    expect([identities.length, new Set(identities).size]).toEqual([count, count]);
  });
  await fc.assert(property, { seed: 1, numRuns: 40 });
});

test("entries that come in order leave full segments behind", async () => {
  const parts = [];
  const store = {
    read: async ({ part }) => parts[part],
    write: async (run) => ({ part: parts.push(run) - 1, from: run[0].first.time, to: run.at(-1).first.time }),
  };
  let head = EMPTY_LANE;
  for (const batch of range(50)) {
    const entries = range(100).map((index) => ({
      identity: batch * 100 + index,
      first: { time: batch * 100 + index },
    }));
    ({ head } = await addToLane(head, entries, store));
  }
  expect(head.segments.map(({ part }) => parts[part].length)).toEqual([2048, 2048, 5000 - 4096 - 32]);
});

test("late entries land in the right segment of the right shelf, and the head stays short", async () => {
  const batch = fc.record({ size: fc.integer({ min: 1, max: 5000 }), from: fc.integer({ min: -500, max: 16_000 }) });
  const property = fc.asyncProperty(fc.array(batch, { minLength: 1, maxLength: 5 }), async (batches) => {
    const parts = [];
    const read = async ({ part }) => parts[part];
    const store = {
      read,
      readShelf: read,
      write: async (run) => ({ part: parts.push(run) - 1, from: run[0].first.time, to: run.at(-1).first.time }),
      writeShelf: async (list) => ({ part: parts.push(list) - 1, from: list[0].from, to: list.at(-1).to, shelf: true }),
    };
    let count = 0;
    const entry = (time) => ({ identity: count++, first: { time } });
    let head = EMPTY_LANE;
    for (const index of range(150)) {
      const segments = [...head.segments, await store.write([entry(index * 100), entry(index * 100 + 50)])];
      ({ head } = await addToLane({ recent: [], segments }, [], store));
    }
    for (const { size, from } of batches) {
      ({ head } = await addToLane(
        head,
        range(size).map((index) => entry(from + (index >> 3))),
        store,
      ));
    }
    expect(head.segments.length).toBeLessThan(42);
    const all = await segmentsWhere(head, () => true, store);
    expect(all.filter((segment, index) => index > 0 && segment.from <= all[index - 1].to)).toEqual([]);
    const identities = [...head.recent, ...all.flatMap(({ part }) => parts[part])].map(({ identity }) => identity);
    expect([identities.length, new Set(identities).size]).toEqual([count, count]);
    const ends = all.flatMap((segment) => [0, -1].map((end) => [segment, parts[segment.part].at(end).first.time]));
    const found = ends.map(([, time]) => segmentsWhere(head, ({ from, to }) => from <= time && time <= to, store));
    expect(await Promise.all(found)).toEqual(ends.map(([segment]) => [segment]));
  });
  await fc.assert(property, { seed: 1, numRuns: 25 });
});

test("coverage joins neighbours, keeps gaps, and keeps a recreated hub and other partitions apart", () => {
  const entry = (partition, first, last, time) => ({
    partition,
    first: { sequence: `${first}`, time },
    last: { sequence: `${last}`, time: time + 5 },
  });
  const entries = [
    entry("9", 4, 23, 30),
    entry("9", 0, 0, 10),
    entry("9", 1, 1, 20),
    entry("9", 0, 9, 90),
    entry("1", 24, 30, 40),
  ];
  expect(cover([], entries).map(({ partition, first, last }) => `${partition}: ${first}-${last}`)).toEqual([
    "1: 24-30",
    "9: 0-1",
    "9: 4-23",
    "9: 0-9",
  ]);
});
