// A small screen that is used by touch, in any of the three engines. Playwright drives only its own builds of Firefox and
// WebKit, and turns the back/forward cache off, so this stands on Puppeteer and on WebKit's own driver.
import { setTimeout as delay } from 'node:timers/promises';
import puppeteer from 'puppeteer-core';
import { eventually } from './eventually.js';
import { chromiumFlags, findChromium, findFirefox, required } from './programs.js';
import { WebKitDriver } from './webkit-driver.js';

const SCREEN = { width: 360, height: 740 };

/** On a busy machine a tap can last so long that Firefox would take it for a long press. */
const FIREFOX_TOUCH = {
  'dom.w3c_touch_events.enabled': 1,
  'apz.allow_double_tap_zooming': false,
  'apz.max_tap_time': 30_000,
  'ui.click_hold_context_menus.delay': 30_000,
};

/** A little more than what the library takes for a double tap, in milliseconds and in pixels. */
const DOUBLE_TAP = { time: 450, distance: 30 };

/** WebKit never answers a script whose page goes into the cache meanwhile. One that can be repeated waits so many milliseconds. */
const LONGEST_PEEK = 4000;

async function withPuppeteer(options, viewport) {
  const browser = await puppeteer.launch({ timeout: 120_000, defaultViewport: null, ...options });
  const [page] = await browser.pages();
  await page.setViewport(viewport);
  return {
    evaluate: (script, ...args) => page.evaluate(script, ...args),
    peek: (script, ...args) => page.evaluate(script, ...args),
    tap: ({ x, y }) => page.touchscreen.tap(x, y),
    type: (text) => page.keyboard.type(text),
    close: () => browser.close(),
  };
}

/** WebKitGTK turns a touch into a click of the mouse, and makes no window narrower than about 450 pixels. */
async function withWebKit() {
  const driver = new WebKitDriver();
  const act = (source) => driver.command('POST', '/actions', { actions: [{ id: source.type, ...source }] });
  const press = (type, details) => ['Down', 'Up'].map((way) => ({ type: type + way, ...details }));
  const execute = (script, args, limit) =>
    driver.command('POST', '/execute/sync', { script: `return (${script})(...arguments)`, args }, limit);
  await driver.command('POST', '/window/rect', SCREEN);
  return {
    evaluate: (script, ...args) => execute(script, args),
    peek: (script, ...args) => execute(script, args, LONGEST_PEEK),
    tap: (point) =>
      act({
        type: 'pointer',
        parameters: { pointerType: 'touch' },
        actions: [{ type: 'pointerMove', ...point }, ...press('pointer', { button: 0 })],
      }),
    type: (text) =>
      act({ type: 'key', actions: [...text.replaceAll('\n', '\uE007')].flatMap((value) => press('key', { value })) }),
    close: () => driver.stop(),
  };
}

const ENGINES = {
  chromium: () =>
    withPuppeteer(
      { executablePath: required(findChromium(), 'Chromium'), args: [...chromiumFlags] },
      { ...SCREEN, hasTouch: true, isMobile: true },
    ),
  firefox: () =>
    withPuppeteer(
      { browser: 'firefox', executablePath: required(findFirefox(), 'Firefox'), extraPrefsFirefox: FIREFOX_TOUCH },
      SCREEN,
    ),
  webkit: withWebKit,
};

/** Runs in the page. It gives the middle of the first visible match that holds the text, once a finger can reach that. */
function pointOf(selector, text) {
  const element = [...document.querySelectorAll(selector)].find(
    (each) => each.checkVisibility() && each.textContent.includes(text),
  );
  // What has yet to load would move it away from under the finger.
  const loading = document.querySelector('fact-scope:not(:defined), [state=loading]:not(template *), [status=connecting]');
  if (!element || element.disabled || loading) return null;
  element.scrollIntoView({ block: 'center' });
  const { left, top, width, height } = element.getClientRects()[0];
  const [x, y] = [Math.round(left + width / 2), Math.round(top + height / 2)];
  return element.contains(document.elementFromPoint(x, y)) ? { x, y } : null;
}

function textsOf(selector) {
  const visible = [...document.querySelectorAll(selector)].filter((each) => each.checkVisibility());
  return visible.map((each) => (each.matches('input, textarea') ? each.value : each.innerText.replace(/\s+/g, ' ').trim()));
}

/** Runs in the page. The next two taps get one time, as a finger's would be close however slow the phone is. */
function holdClock() {
  const [own, value] = [Object.getOwnPropertyDescriptor(Event.prototype, 'timeStamp'), performance.now()];
  Object.defineProperty(Event.prototype, 'timeStamp', { value });
  let taps = 0;
  addEventListener('pointerdown', () => ++taps === 3 && Object.defineProperty(Event.prototype, 'timeStamp', own), true);
}

export async function openPhone(name) {
  const engine = await ENGINES[name]();
  /** A script fails while its page is being replaced, and the next try then finds the new page. */
  const read = (script, ...args) => engine.peek(script, ...args).catch((error) => ({ failure: error.message }));

  /** Waits until the element has stopped moving, as a person would. */
  async function find(selector, text = '') {
    let point;
    await eventually(async () => {
      const former = point;
      point = await read(pointOf, selector, text);
      return point?.x !== undefined && point.x === former?.x && point.y === former.y ? 'found' : { selector, text, point };
    }, 'found');
    return point;
  }

  /** The page itself is told to go, since Puppeteer misses loads in Firefox once a page has come from the cache. */
  async function load(url) {
    const formerStart = await engine.evaluate(
      (url) => (setTimeout(() => (url ? location.assign(url) : location.reload())), performance.timeOrigin),
      url,
    );
    await phone.gives(
      (formerStart) => performance.timeOrigin > formerStart && document.readyState === 'complete',
      true,
      formerStart,
    );
  }

  let lastTap = { x: Infinity, y: Infinity };

  /** Two quick taps on one spot are a double tap, so a tap that is meant to stand alone first lets that time pass. */
  async function aimAt(selector, text) {
    const { x, y } = await find(selector, text);
    if (Math.hypot(x - lastTap.x, y - lastTap.y) < DOUBLE_TAP.distance) await delay(DOUBLE_TAP.time);
    const point = await find(selector, text);
    // WebKit goes by the place alone.
    if (Math.hypot(point.x - lastTap.x, point.y - lastTap.y) < 3) point.x = lastTap.x + 3;
    return (lastTap = point);
  }

  const phone = {
    ...engine,
    find,
    tap: async (selector, text) => engine.tap(await aimAt(selector, text)),
    async doubleTap(selector, text) {
      const point = await aimAt(selector, text);
      await engine.evaluate(holdClock);
      await engine.tap(point);
      await engine.tap(point);
    },
    async enter(selector, text) {
      // A Firefox that has only just started drops a touch.
      await eventually(async () => {
        await phone.tap(selector);
        await read(() => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve))));
        return read((selector) => document.activeElement.matches(selector), selector);
      }, true);
      await engine.type(text);
    },
    /** Waits until a script gives the expected value. */
    gives: (script, expected, ...args) => eventually(() => read(script, ...args), expected),
    /** Waits until the visible matches hold these texts or values. */
    shows: (selector, texts) => phone.gives(textsOf, texts, selector),
    back: () => engine.evaluate(() => void setTimeout(() => history.back())),
    visit: (url) => load(url),
    reload: () => load(null),
  };
  return phone;
}
