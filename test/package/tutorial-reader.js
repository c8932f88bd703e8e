import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { examplesIn } from '../support/manual.js';
import { run, userEnvironment } from '../support/run.js';

/** What the mark before a block says to do with it, as `[pattern, (text, code, anchor) => new text]`. */
const EDITS = [
  [/^file: (\S+)$/, (_text, code) => code],
  [/^add to (\S+) before (.+)$/, (text, code, anchor) => replaceLine(text, anchor, (line) => code + line)],
  [/^in (\S+) replace the line with (.+)$/, (text, code, anchor) => replaceLine(text, anchor, () => code)],
];

function replaceLine(text, anchor, replace) {
  const lines = text().split('\n');
  assert.equal(lines.filter((line) => line.includes(anchor)).length, 1, `One line must have ${anchor}.`);
  return lines.map((line) => (line.includes(anchor) ? replace(line) : line)).join('\n');
}

/** Does in a folder what the tutorial's code blocks say, one after another. */
export class TutorialReader {
  remaining = examplesIn('docs/tutorial.md');
  #cwd;
  #env;
  #server;

  constructor(folder, env) {
    this.#cwd = folder;
    this.#env = env;
  }

  async follow(count) {
    for (const { language, mark, code } of this.remaining.splice(0, count)) {
      if (language !== 'sh') this.#edit(mark, code);
      else for (const command of code.trim().split('\n')) await this.#type(command);
    }
  }

  /** As Ctrl+C does, this reaches npx and the server under it. */
  async stopServer() {
    const server = this.#server;
    this.#server = undefined;
    if (!server || server.exitCode !== null) return;
    process.kill(-server.pid, 'SIGINT');
    await once(server, 'close');
  }

  #edit(mark, code) {
    const [pattern, edit] = EDITS.find(([each]) => each.test(mark)) ?? assert.fail(`"${mark}" names no file for:\n${code}`);
    const [, name, anchor] = pattern.exec(mark);
    const file = join(this.#cwd, name);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(
      file,
      edit(() => readFileSync(file, 'utf8'), code, anchor),
    );
  }

  async #type(command) {
    if (!command.includes('factline serve')) return run('sh', ['-c', command], { cwd: this.#cwd, env: this.#env });
    const options = { cwd: this.#cwd, env: userEnvironment(this.#env), detached: true };
    const server = (this.#server = spawn('sh', ['-c', command], options));
    let output = '';
    await new Promise((resolve, reject) => {
      for (const stream of [server.stdout, server.stderr]) {
        stream.on('data', (text) => (output += text).includes('Replicator: ') && resolve());
      }
      server.on('close', () => reject(new Error(`${command} ended: ${output}`)));
    });
  }
}
