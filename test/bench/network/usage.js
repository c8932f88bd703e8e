// Loaded into each server's process. It tells the benchmark what the process has used, and ends it with the benchmark.

import { readFileSync } from 'node:fs';

/** In kilobytes. On Linux, `maxRSS` starts from the size of the benchmark's own process, which forked this one. */
function peakMemory() {
  if (process.platform !== 'linux') return process.resourceUsage().maxRSS;
  return Number(/^VmHWM:\s*(\d+)/m.exec(readFileSync('/proc/self/status', 'utf8'))[1]);
}

process.on('message', () => process.send({ ...process.resourceUsage(), maxRSS: peakMemory() }));
process.on('disconnect', () => process.exit());
process.channel.unref();
