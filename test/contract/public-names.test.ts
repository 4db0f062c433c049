// What is in these reports is kept in every later release. After adding to it, `npm test -- test/contract -u`.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Extractor, ExtractorConfig } from "@microsoft/api-extractor";
import { expect, test } from "vitest";
import { Cli } from "../../cli/cli.ts";
import { buildProgram } from "../../cli/program.ts";
import { tempFolder } from "../support/folders.ts";
import { capturedOutput } from "../support/hublake.ts";
import { projectRoot } from "../support/paths.ts";

test("the library's types are those of its report", async () => {
  const folder = tempFolder();
  const entry = join(projectRoot, "dist/shared/index.d.ts");
  const compilerOptions = { module: "nodenext", target: "esnext", strict: true, skipLibCheck: true, types: ["node"] };
  const quiet = { default: { logLevel: "none" } };
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: join(projectRoot, "package.json"),
    configObject: {
      projectFolder: projectRoot,
      mainEntryPointFilePath: entry,
      newlineKind: "lf",
      compiler: { overrideTsconfig: { compilerOptions, files: [entry] } },
      // Options and reports are made of types that have no public name, yet users depend on their members.
      apiReport: {
        enabled: true,
        reportFileName: "library",
        reportFolder: folder,
        reportTempFolder: folder,
        includeForgottenExports: true,
      },
      messages: { extractorMessageReporting: quiet, tsdocMessageReporting: quiet },
    },
  });
  const { errorCount } = Extractor.invoke(config, {
    localBuild: true,
    messageCallback: (message) => Object.assign(message, { handled: true }),
  });
  expect(errorCount).toBe(0);
  const report = readFileSync(join(folder, "library.api.md"), "utf8");
  const declarations = report.slice(report.indexOf("```ts")).replace(/^ *\/\/.*\n/gm, "");
  // A validator's types would tie users to its version.
  expect(declarations).not.toMatch(/zod/i);
  await expect(`# The library's public types\n\n${declarations}`).toMatchFileSnapshot("library.api.md");
});

test("the commands and flags are those of their report", async () => {
  const program = buildProgram(
    new Cli({ stdout: capturedOutput(), stderr: capturedOutput(), variables: {}, cwd: "." }),
  );
  const linesOf = (command, path) => {
    const own = command.options.filter(
      ({ flags }) => command === program || !program.options.some((common) => common.flags === flags),
    );
    const names = [...path, command.name()];
    return [
      [
        ...names,
        ...command.registeredArguments.map(
          (argument) =>
            `${argument.required ? "<" : "["}${argument.name()}${argument.variadic ? "..." : ""}${argument.required ? ">" : "]"}`,
        ),
      ].join(" "),
      ...own.map(({ flags, argChoices }) => `    ${flags}${argChoices ? ` (${argChoices.join(", ")})` : ""}`),
      ...command.commands.flatMap((subcommand) => linesOf(subcommand, names)),
    ];
  };
  await expect(`${linesOf(program, []).join("\n")}\n`).toMatchFileSnapshot("commands.txt");
});
