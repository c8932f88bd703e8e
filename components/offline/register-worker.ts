// The page's side of `<fact-client offline>`: it registers the service worker, and tells it what the page is made of.

import { isOn } from '../../src/markup/tags.ts';
import { FactlineError, messageOf } from '../../src/text/error.ts';
import { WORKER_FILE, type Visit } from './visit.ts';

interface TrustedTypes {
  createPolicy(name: string, rules: { createScriptURL(url: string): string }): { createScriptURL(url: string): string };
}

let policy: ReturnType<TrustedTypes['createPolicy']> | undefined;

/** A page that requires Trusted Types lets no plain text name a script. The policy never leaves this file. */
function trusted(url: string): string {
  try {
    policy ??= (globalThis as { trustedTypes?: TrustedTypes }).trustedTypes?.createPolicy('factline', {
      createScriptURL: (address) => address,
    });
  } catch {
    // The page allows only other policies. Unless it also requires them, plain text does.
  }
  return policy?.createScriptURL(url) ?? url;
}

function folderOf(url: string): string {
  return new URL('.', url).href;
}

/**
 * A worker may serve only the pages under its own folder. If Factline's files are somewhere else, the host must allow more,
 * as `factline serve` does, or there must be a copy of the worker in the folder above both.
 */
async function placeOfWorker(): Promise<{ script: string; scope: string }> {
  const own = folderOf(import.meta.url);
  const script = own + WORKER_FILE;
  if (location.href.startsWith(own)) return { script, scope: own };
  const isHere = new URL(own).origin === location.origin;
  let scope = isHere ? own : folderOf(location.href);
  while (!location.href.startsWith(scope)) scope = new URL('..', scope).href;
  const isAllowed = isHere && (await fetch(script, { method: 'HEAD' })).headers.has('Service-Worker-Allowed');
  return { script: isAllowed ? script : scope + WORKER_FILE, scope };
}

function workerOf(registration: ServiceWorkerRegistration | undefined): ServiceWorker | null | undefined {
  return registration?.installing ?? registration?.waiting ?? registration?.active;
}

function isOurs(worker: ServiceWorker | null | undefined): boolean {
  return Boolean(worker?.scriptURL.endsWith(`/${WORKER_FILE}`));
}

/** `present` is a worker of the site's own. */
async function register(present: ServiceWorker | null | undefined): Promise<ServiceWorker | null | undefined> {
  if (present) {
    throw new Error(`The page has a service worker of its own, ${present.scriptURL}, and can have only one. Remove either.`);
  }
  const { script, scope } = await placeOfWorker();
  const registration = await navigator.serviceWorker.register(trusted(script), { scope }).catch((cause) => {
    const remedy = `Serve Factline's ${WORKER_FILE} as ${script}. If the page limits trusted-types, allow "factline".`;
    throw new Error(`The service worker did not start (${messageOf(cause)}). ${remedy}`, { cause });
  });
  return workerOf(registration);
}

function describePage(asks: boolean): Visit {
  const addresses = (selector: string, name: string): string[] =>
    [...document.querySelectorAll(selector)]
      .map((element) => element.getAttribute(name)!)
      .flatMap((address) => (URL.canParse(address, document.baseURI) ? new URL(address, document.baseURI).href : []));
  // What a script fetches is left out, since that may be a user's data.
  const loaded = (performance.getEntriesByType('resource') as PerformanceResourceTiming[])
    .filter(({ initiatorType, name }) => /^(script|link|css|img)$/.test(initiatorType) && name.startsWith(`${location.origin}/`))
    .map(({ name }) => name);
  const links = addresses('a[href]:not([download])', 'href').map((link) => link.replace(/[?#].*/, ''));
  const files = [...loaded, ...addresses('fact-model[src],fact-messages[src]', 'src')];
  return { url: location.href, asks, files, links: [...new Set(links)] };
}

function tell(worker: ServiceWorker, visit: Visit): Promise<string | undefined> {
  const { port1, port2 } = new MessageChannel();
  worker.postMessage(visit, [port2]);
  return new Promise((resolve) => (port1.onmessage = ({ data }) => resolve(data)));
}

/**
 * Has the site copied if the page asks for that, and otherwise tells the worker that it no longer does. It resolves to
 * whether the page now opens offline. `client` is the tag that has changed.
 */
export async function syncWorker(client: Element): Promise<boolean> {
  // The page's own files come first.
  if (document.readyState !== 'complete') await new Promise((resolve) => addEventListener('load', resolve, { once: true }));
  const asks = [client, ...document.querySelectorAll('fact-client')].some((each) => each.isConnected && isOn(each, 'offline'));
  if (!navigator.serviceWorker) {
    console.warn('<fact-client offline> needs a service worker, which browsers allow only on HTTPS and localhost.');
    return false;
  }
  const present = workerOf(await navigator.serviceWorker.getRegistration());
  if (!isOurs(present) && !(asks && navigator.onLine)) return false;
  const worker = isOurs(present)
    ? present
    : await register(present).catch((cause) => Promise.reject(new FactlineError('invalid-option', messageOf(cause), { cause })));
  // A tool that drives the browser may block workers, and give no error.
  if (!worker) return false;
  const failure = await tell(worker, describePage(asks));
  if (failure && navigator.onLine) console.warn(`The offline copy of the site was not brought up to date: ${failure}`);
  return asks && !failure;
}
