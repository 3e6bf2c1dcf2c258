// Where a new problem comes from: a file, pasted text or one of the server's examples.

import { request } from "../api/http.js";
import { poll } from "../api/poll.js";
import { switcher } from "../ui/choices.js";
import { fill, h } from "../ui/dom.js";
import { bytes } from "../ui/format.js";

const EXAMPLE = `Minimize
 cost: 8 hydro + 30 gas
   + [ 0.02 hydro^2 + 0.05 gas^2 ] / 2
Subject To
 demand: hydro + gas >= 300
Bounds
 hydro <= 220
End
`;

// Outlives the view, so that a model can be edited and solved again.
const draft = { kind: "File", file: null, text: "", example: null };

export function problemSource(onChange, signal) {
  const sources = {
    File: fileSource(onChange),
    Paste: pasteSource(onChange),
    Example: exampleSource(onChange, signal),
  };
  const panels = Object.fromEntries(
    Object.entries(sources).map(([kind, { element }]) => [kind, element]),
  );
  const kind = switcher("Source of the problem", panels);
  kind.select(draft.kind);
  kind.element.addEventListener("change", onChange);
  signal.addEventListener("abort", () => (draft.kind = kind.value));
  onFileDrop(panels.File, signal, (file) => {
    kind.select("File");
    sources.File.choose(file);
  });
  return {
    element: h("div", { class: "stack" }, kind.element, Object.values(panels)),
    /** Resolves to the File to upload, or rejects with what is missing. */
    read: () => sources[kind.value].read(),
    /** Points at the line that a refusal names, where the text is on the page. */
    mark: (refusal) => sources[kind.value].mark?.(refusal),
    chooseExample(name) {
      kind.select("Example");
      sources.Example.choose(name);
    },
  };
}

function fileSource(onChange) {
  const text = h("span", { class: "stack" });
  const input = h("input", {
    type: "file",
    class: "unseen",
    "aria-label": "Problem file",
    onchange() {
      if (input.files.length) choose(input.files[0]);
      // Choosing the same file again, after mending it, must count as a change.
      input.value = "";
    },
  });

  function choose(file) {
    draft.file = file;
    describe();
    onChange();
  }

  function describe() {
    const [title, help] = draft.file
      ? [draft.file.name, `${bytes(draft.file.size)} · drop or choose another`]
      : ["Drop a file, or choose one", "LP, QPS, MPS, CBF, SDPA, JSON or .npz, or compressed"];
    fill(text, h("strong", {}, title), h("span", { class: "help" }, help));
  }

  async function read() {
    if (!draft.file)
      throw new Error("Choose a file first, or paste a problem, or pick an example.");
    try {
      await draft.file.slice(0, 1).arrayBuffer();
    } catch {
      throw new Error(`${draft.file.name} has changed or cannot be read. Choose it again.`);
    }
    return draft.file;
  }

  describe();
  return { element: h("label", { class: "dropzone" }, input, text), choose, read };
}

/** A file may be dropped anywhere on the page; `zone` lights up while one is held over it. */
function onFileDrop(zone, signal, onFile) {
  const listen = (type, listener) =>
    addEventListener(
      type,
      (event) => {
        if (!event.dataTransfer.types.includes("Files")) return;
        event.preventDefault();
        zone.classList.toggle("over", type === "dragover");
        listener?.(event.dataTransfer.files);
      },
      { signal },
    );
  listen("dragover");
  listen("dragleave");
  listen("drop", (files) => files.length && onFile(files[0]));
}

function pasteSource(onChange) {
  const area = h("textarea", {
    class: "mono",
    rows: "8",
    wrap: "off",
    spellcheck: "false",
    placeholder: EXAMPLE,
    "aria-label": "Problem as LP, QPS or JSON text",
    oninput: () => (keep(), onChange()),
  });
  const help = h("p", { class: "help" }, "CPLEX LP format, QPS, MPS, CBF, SDPA or JSON.");
  const example = h(
    "button",
    { type: "button", class: "link", onclick: insert },
    "Use this example",
  );

  /** The example is offered only while it would replace nothing. */
  function keep() {
    draft.text = area.value;
    example.hidden = area.value !== "";
  }

  function insert() {
    area.value = EXAMPLE;
    area.focus();
    keep();
    onChange();
  }

  area.value = draft.text;
  keep();

  async function read() {
    if (!area.value.trim()) throw new Error("Paste a problem first, as LP, QPS or JSON text.");
    return new File([area.value], "pasted");
  }

  function mark(refusal) {
    const line = Number(refusal.match(/\bline (\d+)/i)?.[1]);
    const lines = area.value.split("\n");
    if (!(line >= 1 && line <= lines.length)) return;
    const start = lines.slice(0, line - 1).reduce((total, text) => total + text.length + 1, 0);
    area.focus();
    area.setSelectionRange(start, start + lines[line - 1].length);
    area.scrollTop = (area.scrollHeight * (line - 2)) / lines.length;
  }

  const under = h("div", { class: "toolbar" }, help, example);
  return { element: h("div", { class: "field paste" }, area, under), read, mark };
}

function exampleSource(onChange, signal) {
  const element = h("div", { class: "examples", role: "radiogroup", "aria-label": "Example" });

  function choose(name) {
    draft.example = name;
    for (const radio of element.querySelectorAll("input")) radio.checked = radio.value === name;
    onChange();
  }

  function option({ name, bytes: size }) {
    const checked = name === draft.example;
    const onchange = () => choose(name);
    const radio = h("input", { type: "radio", name: "example", value: name, checked, onchange });
    return h("label", { class: "check" }, radio, name, h("span", { class: "help" }, bytes(size)));
  }

  async function read() {
    if (!draft.example) throw new Error("Pick an example first.");
    const path = `v1/examples/${encodeURIComponent(draft.example)}`;
    return new File([await request("GET", path, { blob: true })], draft.example);
  }

  poll(async () => {
    const { examples } = await request("GET", "v1/examples", { signal });
    fill(element, examples.map(option));
    return null;
  }, signal).catch((error) => fill(element, error.message));
  return { element, choose, read };
}
