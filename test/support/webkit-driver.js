import { spawn } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { freePort } from './free-port.js';
import { findWebKitDriver, required } from './programs.js';
import { scratchFolder } from './scratch.js';

const START_LIMIT_MS = 60_000;

/** Two clicks on the very same pixel are a double click, however long a busy machine takes between them. */
const GTK_SETTINGS = '[Settings]\ngtk-double-click-time=60000\ngtk-double-click-distance=1\n';

function environment() {
  const folder = scratchFolder('webkit');
  mkdirSync(join(folder, 'gtk-3.0'));
  writeFileSync(join(folder, 'gtk-3.0/settings.ini'), GTK_SETTINGS);
  // There is no graphics card, and imitating one costs more than plain painting.
  return { ...process.env, XDG_CONFIG_HOME: folder, WEBKIT_DISABLE_COMPOSITING_MODE: '1', WEBKIT_SKIA_ENABLE_CPU_RENDERING: '1' };
}

/** One session of WebKitGTK's WebDriver, which has one window and no headless mode. The first command starts it. */
export class WebKitDriver {
  #driver;
  #origin;
  #session;

  /** Sends a command, whose `path` follows that of the session. No command waits for a page to load. */
  async command(method, path, body, limit) {
    return this.#send(method, (await (this.#session ??= this.#start())) + path, body, limit);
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
    this.#driver = spawn('xvfb-run', ['-a', ...driver], { detached: true, stdio: 'ignore', env: environment() });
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

  async #send(method, path, body, limit = START_LIMIT_MS) {
    const signal = AbortSignal.timeout(limit);
    const response = await fetch(this.#origin + path, { method, body: JSON.stringify(body), signal });
    const { value } = await response.json();
    if (!response.ok) throw new Error(`WebKitWebDriver refused ${method} ${path}: ${value.message}`);
    return value;
  }
}
