// node wasm.mjs INTERPRETER.mjs TRANSCRIPT FAKES SCRIPT STAGE...
// Plays a transcript on 32-bit MicroPython, and prints the heap that the firmware holds after each stage.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

const [interpreter, transcript, fakes, script, ...stages] = process.argv.slice(2);
const { loadMicroPython } = await import(pathToFileURL(interpreter));
const micropython = await loadMicroPython({ heapsize: 32 << 20 });

function copyIn(from, to) {
  micropython.FS.mkdirTree(to);
  for (const entry of readdirSync(from, { withFileTypes: true })) {
    const [source, target] = [join(from, entry.name), `${to}/${entry.name}`];
    if (entry.isDirectory()) copyIn(source, target);
    else micropython.FS.writeFile(target, readFileSync(source));
  }
}

copyIn(transcript, "/transcript");
copyIn(fakes, "/fakes");
micropython.runPython(`
import gc, os, sys
os.chdir("/transcript/disk")
sys.path[:] = ["/fakes", "", "lib"]
sys.modules.pop("os", None)
sys.argv[:] = ["", "../requests", "../buffers", "../answers"]
`);
// This build collects garbage only between calls from JavaScript.
function liveBytes() {
  micropython.runPython("gc.collect()");
  micropython.runPython("live = gc.mem_alloc()");
  return micropython.globals.get("live");
}

micropython.runPython("import _sys, esp32, machine, os, select, time");
micropython.runPython(readFileSync(script, "utf8"));
const bytesBefore = liveBytes();
for (const stage of stages) {
  micropython.runPython(`${stage}()`);
  const bytes = liveBytes() - bytesBefore;
  if (bytes < 0) throw new Error("the loop was collected before it was weighed");
  micropython.runPython(`print("heap", ${bytes}, loaded_file_bytes())`);
}
for (const name of ["requests", "buffers"]) {
  writeFileSync(join(transcript, name), micropython.FS.readFile(`/transcript/${name}`));
}
