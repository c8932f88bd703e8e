import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder } from '../support/scratch.js';
import { readJson, root } from '../../scripts/project.js';

const GRACE_MS = 5000;
const hasProcessGroups = process.platform !== 'win32';
const running = new Set();

/** Signals the suite and all that it started. */
function signal(child, name) {
  try {
    process.kill(hasProcessGroups ? -child.pid : child.pid, name);
  } catch (error) {
    if (error.code !== 'ESRCH' && error.code !== 'EPERM') throw error;
  }
}

process.on('exit', () => running.forEach((child) => signal(child, 'SIGTERM')));

/** Resolves to what was wrong with the way the process ended, if anything. */
async function runProcess({ args, env }, outputFile, limit) {
  // A file rather than a pipe, which a stray descendant could hold open.
  const output = openSync(outputFile, 'a');
  const child = spawn(process.execPath, args, {
    cwd: root,
    env: { ...process.env, NODE_TEST_CONTEXT: undefined, ...env },
    stdio: ['ignore', output, output],
    detached: hasProcessGroups,
  });
  closeSync(output);
  running.add(child);
  let isLate = false;
  const timers = [
    setTimeout(() => {
      isLate = true;
      signal(child, 'SIGTERM');
    }, limit),
    setTimeout(() => signal(child, 'SIGKILL'), limit + GRACE_MS),
  ];
  const [code, killer] = await once(child, 'exit');
  timers.forEach(clearTimeout);
  running.delete(child);
  if (hasProcessGroups) signal(child, 'SIGKILL');
  if (isLate) return `was stopped after ${Math.round(limit / 1000)} s`;
  return code === 0 ? undefined : `ended with ${killer ?? `exit code ${code}`}`;
}

function readTally(file) {
  try {
    return readJson(file);
  } catch {
    return undefined;
  }
}

/** Runs a suite within its limit, and resolves to `{ passed, failures, output }`. Only a clean end is a pass. */
export async function runSuite({ launch, limit, hasTests }) {
  const folder = scratchFolder('suite');
  const [outputFile, tallyFile] = [join(folder, 'output'), join(folder, 'tally')];
  const badEnd = await runProcess(launch(tallyFile), outputFile, limit);
  const tally = readTally(tallyFile);
  const { passed = 0, failures = [] } = tally ?? {};
  if (badEnd && !failures.length) failures.push(badEnd);
  if (hasTests && !passed && !failures.length) failures.push(tally ? 'ran no test' : 'ended before its tests did');
  return { passed, failures, output: readFileSync(outputFile, 'utf8') };
}
