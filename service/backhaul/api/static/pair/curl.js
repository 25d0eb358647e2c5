// The requests behind the page, as commands for a POSIX shell.

import { addressOf } from "../shared/api.js";
import { byId, html } from "../shared/dom.js";
import { storedKey } from "../shared/key.js";

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

function curl(path, ...options) {
  const authorization = storedKey() ? ['-H "Authorization: Bearer $BACKHAUL_KEY"'] : [];
  return [`curl -sS ${quoted(addressOf(path))}`, ...authorization, ...options].join(" \\\n  ");
}

function curlJson(path, body) {
  return curl(path, "-H 'Content-Type: application/json'", `-d ${quoted(JSON.stringify(body))}`);
}

function commandBlock(id, purpose, command) {
  const code = html("pre", { id }, command);
  const button = html("button", { type: "button", "aria-describedby": `${id}-purpose`, "aria-live": "polite" }, "Copy");
  button.addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(command);
      button.textContent = "Copied";
    } catch {
      // Browsers keep the clipboard from a page served over plain HTTP.
      getSelection().selectAllChildren(code);
      button.textContent = "Selected";
    }
  });
  return [html("div", { class: "heading" }, html("p", { id: `${id}-purpose` }, purpose), button), code];
}

export function showCommands({ trace, scenario, evaluation }) {
  const upload = trace?.fileName && curl(trace.path, `--data-binary ${quoted(`@./${trace.fileName}`)}`);
  byId("commands").replaceChildren(
    ...(upload ? commandBlock("curl-trace", "Upload the trace, from the folder that holds it.", upload) : []),
    ...commandBlock("curl-calibrate", "Get these figures, and store the policy.", curlJson("/calibrate", scenario)),
    ...commandBlock("curl-sweep", "Start the sweep.", curlJson("/evaluations", evaluation)),
  );
}
