// node wasm.mjs INTERPRETER.mjs, in a board's disk: runs ../fakes/repeat.py on 32-bit MicroPython.
import { readdirSync, readFileSync, readSync } from "node:fs";
import { pathToFileURL } from "node:url";

// The build checks its function table at each call, which would take nearly half the time.
const { get } = WebAssembly.Table.prototype;
const entries = [];
WebAssembly.Table.prototype.get = function (index) {
  return (entries[index] ??= get.call(this, index));
};

const { loadMicroPython } = await import(pathToFileURL(process.argv[2]));
const { FS, runPython } = await loadMicroPython({ heapsize: 8 << 20 });

for (const path of readdirSync("..", { recursive: true }).sort()) {
  try {
    FS.writeFile(`/${path}`, readFileSync(`../${path}`));
  } catch (error) {
    if (error.code !== "EISDIR") throw error;
    FS.mkdir(`/${path}`);
  }
}

// The build's own standard input goes byte by byte.
const chunk = new Int8Array(1 << 16);
let [start, end] = [0, 0];
const device = FS.makedev(99, 0);
FS.registerDevice(device, {
  read(_stream, into, offset, length) {
    if (start === end) [start, end] = [0, readSync(0, chunk)];
    const size = Math.min(length, end - start);
    into.set(chunk.subarray(start, (start += size)), offset);
    return size;
  },
});
FS.unlink("/dev/stdin");
FS.mkdev("/dev/stdin", device);

try {
  runPython(`
import os, sys
os.chdir("/disk")
sys.path[:] = ["/fakes", "", "lib"]
sys.modules.pop("os", None)
import repeat
`);
} catch (error) {
  console.log(error.message);
}
