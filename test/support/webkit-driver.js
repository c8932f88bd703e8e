import { spawn } from 'node:child_process';
import { setTimeout as delay } from 'node:timers/promises';
import { freePort } from './free-port.js';
import { findWebKitDriver, required } from './programs.js';

const START_LIMIT_MS = 60_000;

/** One session of WebKitGTK's WebDriver, which has one window and no headless mode. The first command starts it. */
export class WebKitDriver {
  #driver;
  #origin;
  #session;

  /** Sends a command, whose `path` follows that of the session. No command waits for a page to load. */
  async command(method, path, body) {
    return this.#send(method, (await (this.#session ??= this.#start())) + path, body);
  }

  async stop() {
    if (!this.#driver) return;
    // Ending the session lets the browser remove its files; the driver is stopped whether or not that works.
    await this.command('DELETE', '').catch(() => {});
    this.#killDriver();
  }

  async #start() {
    const port = await freePort();
    const driver = [required(findWebKitDriver(), 'WebKitWebDriver'), '--host=127.0.0.1', `--port=${port}`];
    this.#origin = `http://127.0.0.1:${port}`;
    // A process group of its own lets one signal end the display, the driver and the browser.
    this.#driver = spawn('xvfb-run', ['-a', ...driver], { detached: true, stdio: 'ignore' });
    process.once('exit', () => this.#killDriver());
    const deadline = Date.now() + START_LIMIT_MS;
    while (!(await this.#send('GET', '/status').catch(() => false))) {
      if (Date.now() > deadline || this.#driver.exitCode !== null) throw new Error('WebKitWebDriver did not start.');
      await delay(100);
    }
    // Callers wait for each page themselves. With `eager`, a command can wait for an event that has passed already.
    const capabilities = { alwaysMatch: { pageLoadStrategy: 'none' } };
    return `/session/${(await this.#send('POST', '/session', { capabilities })).sessionId}`;
  }

  #killDriver() {
    if (this.#driver?.exitCode === null && this.#driver.signalCode === null) process.kill(-this.#driver.pid);
    this.#driver = undefined;
  }

  async #send(method, path, body) {
    const signal = AbortSignal.timeout(START_LIMIT_MS);
    const response = await fetch(this.#origin + path, { method, body: JSON.stringify(body), signal });
    const { value } = await response.json();
    if (!response.ok) throw new Error(`WebKitWebDriver refused ${method} ${path}: ${value.message}`);
    return value;
  }
}
