import { WebKitDriver } from './webkit-driver.js';

/** Runs Web Test Runner's sessions in WebKitGTK. */
export class WebKitLauncher {
  name = 'WebKit';
  type = 'webdriver';
  concurrency = 1;
  #driver = new WebKitDriver();
  #activeId;

  async startSession(id, url) {
    this.#activeId = id;
    await this.#driver.command('POST', '/url', { url });
  }

  isActive(id) {
    return this.#activeId === id;
  }

  getBrowserUrl() {
    return this.#driver.command('GET', '/url');
  }

  async stopSession() {
    await this.#driver.command('POST', '/url', { url: 'about:blank' });
    this.#activeId = undefined;
    return {};
  }

  stop() {
    return this.#driver.stop();
  }
}
