import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { localLocation } from "../../shared/storage/local-store.ts";
import { Location } from "../../shared/storage/location.ts";
import { tempFolder } from "../support/folders.ts";
import { storeContract } from "./contract.ts";

storeContract(() => localLocation(tempFolder()));

test.each(["a/day=1/.part-0_b.csv", "a/../b", "a/./b", "a//b", "a/", "a b/%41#?", "é~", "..a/b.."])(
  "the URL of %s is the one that Node gives",
  (path) => expect(new Location(localLocation("/").store, path).url).toBe(pathToFileURL(`/${path}`).href),
);
