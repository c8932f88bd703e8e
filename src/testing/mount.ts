import '../../components/index.ts';
import type { Client } from '../client/index.ts';
import { invalidOption } from '../text/error.ts';
import { onCleanUp } from './clean-up.ts';
import { settled } from './settled-with-replicators.ts';
import { settled as pageSettled } from './settled.ts';

/** Puts markup in the page, on `client` or else the page's default, and waits until it has settled. Gives its container. */
export async function mount(markup: string | Node, client?: Client): Promise<HTMLElement> {
  if (!globalThis.document) invalidOption('mount() needs a page. Run this test in a browser, or use createTestClient() alone.');
  const container = document.createElement('div');
  if (typeof markup === 'string') container.innerHTML = markup;
  else container.append(markup);
  const top = client ? Object.assign(document.createElement('fact-client'), { client }) : container;
  if (client) top.append(container);
  document.body.append(top);
  onCleanUp(() => {
    top.remove();
    return pageSettled(top);
  });
  await settled(container);
  return container;
}
