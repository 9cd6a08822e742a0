// node check.js FILE: exits with 1 if @asyncapi/parser finds an error or a warning in the document.
import { readFileSync } from "node:fs";
import { Parser } from "@asyncapi/parser";

const WARNING = 1;
const { document, diagnostics } = await new Parser().parse(readFileSync(process.argv[2], "utf8"));
const faults = diagnostics.filter(({ severity }) => severity <= WARNING);
for (const { path, message } of faults) console.error(`${path.join("/")}: ${message}`);
console.log(`${document?.allMessages().length ?? 0} messages`);
process.exitCode = document && faults.length === 0 ? 0 : 1;
